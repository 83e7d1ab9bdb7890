/**
 * Each script asks the program at every Tab, so it never goes out of date. The line travels in the environment, since
 * it may hold a token. A script stops reading at the empty line, and so does not wait for a name server that hangs.
 */
export const SCRIPTS = {
  bash: `# Completion for pith and pulp-admin. Load it with: eval "$(pith completion bash)"
_pith() {
  local head line word typed program=\${COMP_WORDS[0]}
  [[ $program == '~/'* ]] && program=$HOME/\${program:2}
  COMPREPLY=()
  {
    IFS= read -r head
    typed=\${head#*:}
    while IFS= read -r line && [[ $line ]]; do
      word=\${line%%:*}
      if [[ $word == "$typed"* ]]; then COMPREPLY+=("\${2%"$typed"}$word"); fi
    done
  } < <(PITH_COMPLETE=\${COMP_LINE:0:COMP_POINT} "$program" completion bash </dev/null 2>/dev/null)
  if [[ $head == files:* ]]; then compopt -o default 2>/dev/null; fi
  return 0
}
complete -F _pith pith pulp-admin`,

  zsh: `#compdef pith pulp-admin
# Completion for pith and pulp-admin. Load it after compinit with: eval "$(pith completion zsh)"
_pith() {
  local head line typed program=\${(Q)words[1]}
  local -a offered
  [[ $program == '~/'* ]] && program=$HOME/\${program:2}
  {
    IFS= read -r head
    while IFS= read -r line && [[ -n $line ]]; do offered+=("$line"); done
  } < <(PITH_COMPLETE="\${(j: :)words[1,CURRENT-1]} $PREFIX" "$program" completion zsh </dev/null 2>/dev/null)
  if [[ $head == files:* ]]; then
    compset -P 1 '--[^=]#='
    _files
  else
    typed=\${head#*:}
    compset -p $(( $#PREFIX - $#typed ))
    _describe pith offered
  fi
}
if [[ $funcstack[1] == _pith ]]; then _pith "$@"; else compdef _pith pith pulp-admin; fi`,
};
