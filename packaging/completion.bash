# shellcheck shell=bash
# Completion for bash, and for zsh after bashcompinit. It asks the command's own help.
_stillpoint() {
    local current=${COMP_WORDS[COMP_CWORD]} words=
    if ((COMP_CWORD == 1)); then
        words="--help --version $("$1" --help | sed -n 's/^  \([a-z][a-z-]*\) .*/\1/p')"
    elif [[ $current == -* ]]; then
        words=$("$1" help "${COMP_WORDS[1]}" 2>/dev/null | sed -n 's/^  \(--[a-z-]*\).*/\1/p')
    elif ((COMP_CWORD == 2)); then
        words=$("$1" help "${COMP_WORDS[1]}" 2>/dev/null | head -n 1 |
            grep -oE '[a-z]+(\|[a-z]+)+' | tr '|' ' ')
    fi
    # shellcheck disable=SC2207 # The words have no spaces, and zsh has no mapfile.
    COMPREPLY=($(compgen -W "$words" -- "$current"))
}
complete -o default -F _stillpoint stillpoint
