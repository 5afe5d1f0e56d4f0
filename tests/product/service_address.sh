#!/bin/sh
# Stands in for whichever command it is linked as, and records the call.
IFS='|'
echo "${0##*/}|$*" >>"${0%/*}/calls"
case "$1 $2" in
"is-active "*) [ "$3" = "$MANAGER" ] ;;
"--get-values "*) echo "$CONNECTION" ;;
"connection show") exit 10 ;;
esac
