# shellcheck shell=bash
# Completion for bash, and for zsh after bashcompinit. It asks the command's own help.
_stillpoint() {
    local current=${COMP_WORDS[COMP_CWORD]} words='' names=() depth=1 help
    # A help that lists commands says how to ask for theirs.
    local group="COMMAND --help'"
    help=$("$1" --help)
    while [[ $help == *"$group"* ]] && ((depth < COMP_CWORD)); do
        names+=("${COMP_WORDS[depth]}")
        depth=$((depth + 1))
        help=$("$1" "${names[@]}" --help 2>/dev/null)
    done
    if [[ $help == *"$group"* ]]; then
        words="--help $(sed -n 's/^  \([a-z][a-z-]*\) .*/\1/p' <<<"$help")"
        ((depth > 1)) || words+=" --version"
    elif [[ $current == -* ]]; then
        words=$(sed -n 's/^  \(--[a-z-]*\).*/\1/p' <<<"$help")
    elif ((depth == COMP_CWORD)); then
        words=$(head -n 1 <<<"$help" | grep -oE '[a-z]+(\|[a-z]+)+' | tr '|' ' ')
    fi
    # shellcheck disable=SC2207 # The words have no spaces, and zsh has no mapfile.
    COMPREPLY=($(compgen -W "$words" -- "$current"))
}
complete -o default -F _stillpoint stillpoint
