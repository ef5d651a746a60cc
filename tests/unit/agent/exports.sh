#!/bin/bash
# Both libraries export exactly the functions that the public headers declare, and exports.txt
# lists them: each line there is a promise, so none may go once it is released.
set -euo pipefail
export LC_ALL=C
shared=$1 static=$2 headers=$3

declared() {
    cat "$headers"/*.h | tr '\n' ' ' | grep -oE 'STILL_API [^#;(]*\(' | grep -oE 'still_\w+\($' |
        tr -d '(' | sort
}
exported() {
    nm --defined-only "$@" | awk 'NF == 3 && $3 !~ /^__odr_asan/ { print $3 }' | sort
}

diff <(declared) "$(dirname "$0")/exports.txt"
diff <(declared) <(exported --dynamic "$shared")
diff <(declared) <(exported --extern-only "$static")
