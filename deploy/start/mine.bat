@echo off
setlocal
rem Mines @COIN@. Write your address and your pool after the = and before the last quote,
rem save this file and run it. A pool looks like this: stratum+tcp://pool.example:3333
set "ADDRESS="
set "POOL="
set "WORKER=rig1"

rem While it mines, http://127.0.0.1:@PORT@ shows this rig in a browser.
set "OPTIONS=--api-listen @PORT@"

set "STATUS=2"
if not defined ADDRESS (
  echo Right-click this file, choose Edit, and fill in ADDRESS with your @COIN@ address.
  goto failed
)
if not defined POOL (
  echo Right-click this file, choose Edit, and fill in POOL.
  goto failed
)
cd /d "%~dp0"
if not exist btxminer.exe (
  echo btxminer.exe is not in this folder. Unpack the whole archive, and see whether your antivirus took it.
  goto failed
)
.\btxminer.exe mine -a @ALGO@ -o "%POOL%" -u "%ADDRESS%" -w "%WORKER%" %OPTIONS% %*
set "STATUS=%ERRORLEVEL%"
if "%STATUS%"=="0" exit /b 0

:failed
pause
exit /b %STATUS%
