// The banner. Every action runs through `attempt`, which is the one place that raises it and lowers it.
import { onUpdate, state, update } from "./state.js";
import { byId, setText } from "./view.js";

/** Runs an action. If it works, an earlier error goes. If the server refuses the key, the page asks for one. */
export async function attempt(action) {
  const earlier = state.error;
  try {
    await action();
    if (earlier && state.error === earlier) update({ error: undefined });
  } catch (error) {
    // A later action has taken this one's place.
    if (error.name === "AbortError") return;
    if (error.status !== 401) return update({ error });
    update({ isLocked: true, error: state.key && new Error("That is not this server's key.") });
  }
}

/** An event listener that attempts `action`. It keeps a form from loading another page. */
export const handle = (action) => (event) => {
  if (event.type === "submit") event.preventDefault();
  return attempt(() => action(event));
};

export function setUpErrors() {
  byId("close-error").addEventListener("click", () => update({ error: undefined }));
  onUpdate(() => {
    byId("error").hidden = !state.error;
    setText(byId("error-text"), state.error?.message);
  });
}
