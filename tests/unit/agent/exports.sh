#!/bin/bash
# Both libraries export exactly the functions that the public headers declare.
set -euo pipefail
shared=$1 static=$2 headers=$3

declared() {
    cat "$headers"/*.h | tr '\n' ' ' | grep -oE 'STILL_API [^#;(]*\(' | grep -oE 'still_\w+\($' |
        tr -d '(' | sort
}
exported() {
    nm --defined-only "$@" | awk 'NF == 3 && $3 !~ /^__odr_asan/ { print $3 }' | sort
}

declared | grep -x still_agent_open
diff <(declared) <(exported --dynamic "$shared")
diff <(declared) <(exported --extern-only "$static")
