// Back closes an open dialog, and leaves the run behind it alone. While one is open it has an entry
// of its own in the browser's history, and the address is written only once that entry has gone.
(() => {
  const dialog = () => document.querySelector("[role=dialog][aria-modal=true]");
  let open = false;
  let entered = false; // whether the dialog's entry is the current one
  let leaving = false;
  let waiting = null;

  function follow() {
    const was = open;
    open = Boolean(dialog());
    if (open && !was && !entered) enter();
    if (!open && entered && !leaving) {
      leaving = true;
      history.back();
    }
  }

  function enter() {
    entered = true;
    history.pushState(null, "", location.href);
  }

  // Dialogs are drawn straight into the body.
  new MutationObserver(follow).observe(document.body, { childList: true });

  // Writes the address now, or else when the dialog has closed. Only the latest write is kept.
  pareto.behindDialogs = (write) => (entered ? void (waiting = write) : write());

  // Whether a step through the history only left a dialog's entry.
  pareto.leftDialog = () => {
    if (!entered) return false;
    const closedAlready = leaving;
    entered = leaving = false;
    waiting?.();
    waiting = null;
    if (!closedAlready) dialog()?.querySelector(".btn-close")?.click();
    else if (open) enter(); // another opened meanwhile
    return true;
  };
})();
