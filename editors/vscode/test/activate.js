// Activates the extension against stand-ins for VS Code and the client library, and prints what it did.
const Module = require("node:module");

const { settings, folder, trusted } = JSON.parse(process.argv[2]);
const events = [];
const commands = {};
const standIns = {
  vscode: {
    commands: { registerCommand: (name, run) => (commands[name] = run) },
    window: { showWarningMessage: async () => void events.push("warning") },
    workspace: {
      isTrusted: trusted,
      workspaceFolders: [{ uri: { fsPath: folder } }],
      getConfiguration: () => ({ get: (key) => settings[key] }),
      onDidGrantWorkspaceTrust() {},
      onDidChangeConfiguration() {},
    },
  },
  "vscode-languageclient/node": {
    LanguageClient: class {
      constructor(id, name, server) {
        this.start = async () => events.push([server.command, ...server.args].join(" "));
        this.dispose = async () => events.push("stop");
        this.isRunning = () => true;
      }
    },
  },
};
const load = Module._load;
Module._load = (name, ...rest) => standIns[name] ?? load(name, ...rest);

const extension = require("../src/extension.js");
extension
  .activate({ subscriptions: [] })
  .then(commands[require("../package.json").contributes.commands[0].command])
  .then(extension.deactivate)
  .then(() => console.log(JSON.stringify(events)));
