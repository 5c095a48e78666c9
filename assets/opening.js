// Choose the plant that `serve PLANT` named, once for each start of the server, so that a reload
// keeps a later choice. This runs before Dash reads the set-up panel's draft.
(() => {
  const named = document.querySelector("meta[name=opening-plant]");
  if (!named || localStorage.getItem("opened") === named.dataset.start) return;
  let draft = null;
  try {
    draft = JSON.parse(localStorage.getItem("draft"));
  } catch {
    // A damaged draft is replaced.
  }
  localStorage.setItem("draft", JSON.stringify({ ...draft, plant: named.content }));
  localStorage.setItem("draft-timestamp", Date.now());
  localStorage.setItem("opened", named.dataset.start);
})();
