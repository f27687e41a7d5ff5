#!/bin/sh
# Usage: compile-quickly.sh CACHE COMPILER ARGUMENT… -o OBJECT SOURCE
# Verilator's makefile puts this before the compiler, as OBJCACHE. The tests' runs are short, so it optimizes
# little, and it compiles Verilator's own library only once.
set -e
cache=$1
shift
for word; do object=$source source=$word; done
case $source in
*/verilated*.cpp) ;;
*) exec "$@" -Og ;;
esac

kept=$cache/$object.$({ echo "$@" && "$1" --version && cat "${source%/*}/verilated_config.h" "$source"; } | cksum | cut -d ' ' -f 1)
[ -e "$kept" ] && exec cp "$kept" "$object"
"$@"
mkdir -p "$cache"
cp "$object" "$kept.$$"
mv "$kept.$$" "$kept"
