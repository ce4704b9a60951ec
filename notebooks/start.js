// Opens the notebooks in JupyterLab. Arguments go to `jupyter lab`.
import { once } from "node:events";
import { fail, install } from "./support/install.js";

const jupyter = await install().catch(fail);
const lab = jupyter("lab", ["--ip=127.0.0.1", ...process.argv.slice(2)]);

// Ctrl-C reaches Jupyter from the terminal, and it asks before it stops.
process.on("SIGINT", () => {});
process.on("SIGTERM", () => lab.kill());
const [code] = await once(lab, "exit").catch(fail);
process.exitCode = code ?? 1;
