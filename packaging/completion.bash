# shellcheck shell=bash
# Completes patchrun and patchc from their own --help. Where it offers nothing, the shell offers files.

_dspatch_commands() {
    "$@" --help 2>/dev/null | awk '/^[A-Z]/ {listed = /^Subcommands:/} listed && /^  [a-z]/ {print $1}'
}

_dspatch() {
    local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} each words
    local command=("${COMP_WORDS[0]/#\~/$HOME}")
    for each in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        _dspatch_commands "${command[@]}" | grep -qxF -- "$each" || break
        command+=("$each")
    done

    if [[ $word == -* ]]; then
        words=$("${command[@]}" --help 2>/dev/null | awk '/^  -/ {gsub(",", "\n", $1); print $1}')
    elif [[ $previous == -* ]]; then
        words=$("${command[@]}" --help 2>/dev/null |
            awk -v flag="$previous" '$1 == flag && match($2, /[{].*[}]/) {print substr($2, RSTART + 1, RLENGTH - 2)}')
    elif [[ $previous == nodes ]]; then
        words=$("${command[@]}" 2>/dev/null | awk '{print $1}')
    elif ((${#command[@]} == COMP_CWORD)); then
        words=$(_dspatch_commands "${command[@]}")
    fi
    COMPREPLY=()
    for each in ${words//,/ }; do
        [[ $each != "$word"* ]] || COMPREPLY+=("$each")
    done
}

complete -o default -F _dspatch patchrun patchc
