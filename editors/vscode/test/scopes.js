// Prints the innermost scope of each character of standard input, as VS Code's own engine finds it.
const fs = require("node:fs");
const path = require("node:path");
const oniguruma = require("vscode-oniguruma");
const textmate = require("vscode-textmate");

async function main() {
  await oniguruma.loadWASM(fs.readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm")));
  const declared = require("../package.json").contributes.grammars[0];
  const file = path.join(__dirname, "..", declared.path);
  const registry = new textmate.Registry({
    onigLib: Promise.resolve(oniguruma),
    loadGrammar: async () => textmate.parseRawGrammar(fs.readFileSync(file, "utf8"), file),
  });
  const grammar = await registry.loadGrammar(declared.scopeName);
  let state = textmate.INITIAL;
  const lines = fs.readFileSync(0, "utf8").split("\n").map((line) => {
    const { tokens, ruleStack } = grammar.tokenizeLine(line, state);
    state = ruleStack;
    return tokens.flatMap((token) => [...line.slice(token.startIndex, token.endIndex)].map(() => token.scopes.at(-1)));
  });
  console.log(JSON.stringify(lines));
}

main();
