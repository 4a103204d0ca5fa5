# camless launcher
from camless_fw.app import main

main()
