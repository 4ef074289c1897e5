autocmd BufNewFile,BufRead *.rel setlocal filetype=rel
