// Starts `relc lsp`. Highlighting and snippets are declared in package.json, and need none of this.
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

const PROGRAM = process.platform === "win32" ? "relc.exe" : "relc";
const SCRIPTS = process.platform === "win32" ? "Scripts" : "bin";

let client;
let queue = Promise.resolve();

function isFile(candidate) {
  try {
    return fs.statSync(candidate).isFile();
  } catch {
    return false;
  }
}

function findProgram(configured) {
  const folders = (vscode.workspace.workspaceFolders ?? []).map((folder) => folder.uri.fsPath);
  const searched = (process.env.PATH ?? "").split(path.delimiter).filter((folder) => path.isAbsolute(folder));
  if (configured) {
    const wanted = configured.replace(/^~(?=[\\/])/, os.homedir()).replace(/^\$\{workspaceFolder\}/, ".");
    const bases = path.isAbsolute(wanted) ? [""] : [...folders, ...searched];
    return bases.map((base) => path.resolve(base, wanted)).find(isFile);
  }
  const places = [...folders.map((folder) => path.join(folder, ".venv", SCRIPTS)), ...searched];
  return places.map((place) => path.join(place, PROGRAM)).find(isFile);
}

async function reportMissing(configured) {
  const problem = configured ? `There is no program ${configured}.` : "relc was not found.";
  const choice = await vscode.window.showWarningMessage(
    `${problem} Highlighting works without it, but checking and completion need it.`,
    "Set its path",
  );
  if (choice) {
    await vscode.commands.executeCommand("workbench.action.openSettings", "rel.server.path");
  }
}

async function stop() {
  const running = client;
  client = undefined;
  if (running?.isRunning()) {
    await running.dispose();
  }
}

async function start() {
  const settings = vscode.workspace.getConfiguration("rel.server");
  // The workspace may supply the program, so an untrusted one gets highlighting only.
  if (!settings.get("enabled") || !vscode.workspace.isTrusted) {
    return;
  }
  const command = findProgram(settings.get("path"));
  if (!command) {
    void reportMissing(settings.get("path"));
    return;
  }
  const documentSelector = ["file", "untitled"].map((scheme) => ({ scheme, language: "rel" }));
  client = new LanguageClient("rel", "rel", { command, args: ["lsp"] }, { documentSelector });
  await client.start();
}

// One after another, so that quick changes of the settings can't leave two servers running.
function restart() {
  queue = queue
    .then(stop)
    .then(start)
    .catch((error) => void vscode.window.showErrorMessage(`relc lsp did not start: ${error.message}`));
  return queue;
}

exports.activate = (context) => {
  context.subscriptions.push(
    vscode.commands.registerCommand("rel.restartServer", restart),
    vscode.workspace.onDidGrantWorkspaceTrust(restart),
    vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("rel.server") && restart()),
  );
  return restart();
};

exports.deactivate = () => queue.then(stop);
