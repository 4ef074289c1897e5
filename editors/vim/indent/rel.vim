" Indents as `relc fmt` does.
if exists('b:did_indent')
  finish
endif
let b:did_indent = 1

setlocal indentexpr=RelIndent(v:lnum) indentkeys=0},0),0],!^F,o,O
let b:undo_indent = 'setlocal indentexpr< indentkeys<'

" A line without its comment, and with its strings blotted out.
function! s:Code(number) abort
  let l:blot = '\=submatch(0)[0] ==# "#" ? "" : repeat("s", strwidth(submatch(0)))'
  let l:line = substitute(getline(a:number), '\v"%([^"\\]|\\.)*"|#.*', l:blot, 'g')
  return substitute(l:line, '\s\+$', '', '')
endfunction

function! RelIndent(number) abort
  " Start from the last unindented declaration, and keep [outer, inner] indents for each open bracket.
  let l:first = a:number - 1
  while l:first > 1 && getline(l:first) !~# '^\a'
    let l:first -= 1
  endwhile
  let l:open = []
  for l:number in range(max([l:first, 1]), a:number - 1)
    let l:outer = indent(l:number)
    let l:code = s:Code(l:number)
    let l:rest = l:code
    while l:rest =~# '[][(){}]'
      let [l:bracket, l:rest] = matchlist(l:rest, '\v([][(){}])(.*)')[1:2]
      if l:bracket =~# '[[({]'
        let l:beside = strdisplaywidth(l:code) - strwidth(substitute(l:rest, '^ *', '', ''))
        call add(l:open, [l:outer, l:rest =~# '^[[({ ]*$' ? l:outer + shiftwidth() : l:beside])
      elseif !empty(l:open)
        let l:outer = remove(l:open, -1)[0]
      endif
    endwhile
  endfor
  return empty(l:open) ? 0 : l:open[-1][s:Code(a:number) !~# '^\s*[])}]']
endfunction
