import { createRoot } from "react-dom/client";
import { restoreSession } from "./session/session.ts";
import { App } from "./shell/App.tsx";
import { Gate } from "./shell/Gate.tsx";
import "./styles/console.css";
import { followAddress } from "./view/view.ts";

await restoreSession();
followAddress();
createRoot(document.getElementById("root") as HTMLElement).render(
  <Gate>
    <App />
  </Gate>,
);
