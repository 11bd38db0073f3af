-- Edits two files in Neovim as a user would. The manual's set-up has been loaded.

local function eventually(what, holds)
  assert(vim.wait(60000, holds, 20), 'never happened: ' .. what)
end

local function keys(text)
  vim.api.nvim_feedkeys(vim.api.nvim_replace_termcodes(text, true, false, true), 'mtx', false)
end

local function line(number)
  return vim.fn.getline(number)
end

local function open(name, lines)
  vim.fn.writefile(lines, name)
  vim.cmd('edit ' .. vim.fn.fnameescape(name))
end

local function go_to(text)
  vim.fn.cursor(1, 1)
  assert(vim.fn.search('\\V' .. text, 'c') > 0, text)
end

local function ask(method, params)
  return select(2, next(vim.lsp.buf_request_sync(0, 'textDocument/' .. method, params, 60000))).result
end

local function hover()
  keys('K')
  eventually('a hover window', function() return vim.b.lsp_floating_preview ~= nil end)
  local window = vim.b.lsp_floating_preview
  local lines = vim.api.nvim_buf_get_lines(vim.api.nvim_win_get_buf(window), 0, -1, false)
  vim.api.nvim_win_close(window, true)
  vim.b.lsp_floating_preview = nil
  return table.concat(lines, '\n')
end

local function lisp()
  open('сумма 🍋.lsp', {
    '(define цифра (% (readchar) 10))',
    '(printstring "🍋 лимон") (printnumber (+ цифра цыфра))',
  })
  eventually('an error', function() return #vim.diagnostic.get(0) == 1 end)
  local error = vim.diagnostic.get(0)[1]
  assert(line(error.lnum + 1):sub(error.col + 1, error.end_col) == 'цыфра', vim.inspect(error))

  go_to('цыфра')
  keys('cwциф<Esc>')
  local at = vim.lsp.util.make_position_params()
  at.position.character = at.position.character + 1
  local offered = vim.tbl_filter(function(item) return item.label == 'цифра' end, ask('completion', at))
  vim.lsp.util.apply_text_edits({ offered[1].textEdit }, vim.fn.bufnr(), 'utf-16')
  assert(vim.endswith(line(2), '(+ цифра цифра))'), line(2))
  eventually('no error', function() return #vim.diagnostic.get(0) == 0 end)

  go_to('цифра))')
  local shown = hover()
  assert(shown:find('0 to 9') and shown:find('1 byte'), shown)
  keys('gd')
  eventually('a jump', function() return vim.fn.line('.') == 1 end)
  assert(vim.fn.col('.') == #'(define ' + 1)
  keys('gr')
  eventually('three references', function() return #vim.fn.getqflist() == 3 end)
  vim.cmd('cclose')
  for _, found in ipairs(vim.fn.getqflist()) do
    assert(vim.startswith(line(found.lnum):sub(found.col), 'цифра'), vim.inspect(found))
  end

  local whole = { start = { line = 0, character = 0 }, ['end'] = { line = 2, character = 0 } }
  local hints = ask('inlayHint', { textDocument = at.textDocument, range = whole })
  assert(#hints == 3 and hints[3].label:find('of 256 bytes'), vim.inspect(hints))
end

local function advice()
  open('ширина.lsp', { '(printstring "🍋") (printnumber (+ (readnumber) 5))' })
  eventually('a server', function() return next(vim.lsp.buf_get_clients(0)) ~= nil end)
  vim.ui.select = function(actions, _, choose) choose(actions[1], 1) end
  keys('gA')
  eventually('a width', function() return line(1):find('%([ui]%d+ %(') ~= nil end)
  assert(vim.startswith(line(1), '(printstring "🍋") (printnumber ('), line(1))
end

local function assembly()
  open('цикл.tls', { 'начало: INA', '.ещё: OUT', 'JMP_LP .ещё ; 🍋', 'LDA_P 256' })
  eventually('an error', function() return #vim.diagnostic.get(0) == 1 end)
  keys('Gdd')
  eventually('no error', function() return #vim.diagnostic.get(0) == 0 end)
  go_to('.ещё ;')
  assert(hover():find('начало.ещё = 1', 1, true))
  keys('gd')
  eventually('a jump', function() return vim.fn.line('.') == 2 end)
end

local passed, why = xpcall(function()
  lisp()
  vim.o.hidden = true
  advice()
  assembly()
end, debug.traceback)
io.stdout:write(passed and 'neovim: ok\n' or why .. '\n')
vim.cmd(passed and 'qall!' or 'cquit')
