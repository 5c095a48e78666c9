// The set-up form: its draft, what the preview says of it, and marking a bad field where it is.
(() => {
  const PAUSE_MS = 400;
  const FIRST_POINTS_MS = 700;
  let pause;
  let telling;
  let unchecked = null; // what was typed since the last preview
  let checked = "";
  let started = null;
  let loading = true;

  // The controls on show, by field name. Dash writes a pattern-matching id as JSON.
  function controls(within) {
    const found = [...document.querySelectorAll(`${within} [id^='{"field"'][id$='}']`)];
    return found.flatMap((control) => {
      try {
        return [[JSON.parse(control.id).field, control]];
      } catch {
        return [];
      }
    });
  }

  // The folds round a control, from the innermost.
  const foldsOf = (node) => (node?.closest("details") ? [node.closest("details"), ...foldsOf(node.closest("details").parentElement)] : []);
  const unfold = (node) => foldsOf(node).forEach((fold) => fold.setAttribute("open", ""));

  function unmark(within) {
    for (const note of document.querySelectorAll(`${within} .field-error[data-marked]`)) note.remove();
    for (const [, control] of controls(within)) {
      control.classList.remove("is-invalid");
      control.removeAttribute("aria-invalid");
      control.removeAttribute("aria-describedby");
    }
  }

  // Mark the control for `field`, all the entries of a vector, or the group that takes its faults.
  // Returns the first control, if any.
  pareto.mark = (within, fault) => {
    unmark(within);
    if (!fault?.field) return null;
    const fits = (name) => name === fault.field || name.startsWith(`${fault.field}:`) || (name.startsWith("option:") && name.endsWith(`:${fault.field}`));
    const marked = controls(within).filter(([name]) => fits(name)).map(([, control]) => control);
    const group = [...document.querySelectorAll(`${within} [data-faults]`)].find((each) => each.dataset.faults.split(" ").includes(fault.field));
    const home = marked.length ? (marked.at(-1).closest(".field-grid") ?? marked.at(-1).closest(".field")) : group;
    if (!home) return null;
    const note = Object.assign(document.createElement("div"), { className: "field-error", textContent: fault.message, id: `fault-${within.slice(1)}` });
    note.dataset.marked = "";
    home.append(note);
    for (const control of marked) {
      control.classList.add("is-invalid");
      control.setAttribute("aria-invalid", "true");
      control.setAttribute("aria-describedby", note.id);
    }
    unfold(home);
    return marked[0] ?? group.querySelector("input, textarea");
  };

  function check() {
    clearTimeout(pause);
    const text = JSON.stringify(unchecked);
    if (unchecked && text !== checked) {
      checked = text;
      pareto.store("setup-typed", unchecked);
    }
    unchecked = null;
  }
  document.addEventListener("focusout", check);

  // The automatic objectives have grey ticks. A click on any box makes them the user's own.
  let suggested = [];
  const objectiveBoxes = () => [...document.querySelectorAll("#section-objectives input[type=checkbox]")];
  const objectiveOf = (box) => box.id.split("_input_").at(-1);
  function adopt(event) {
    const boxes = objectiveBoxes();
    if (!boxes.includes(event.target) || !suggested.length) return;
    const name = objectiveOf(event.target);
    const value = suggested.includes(name) ? suggested.filter((each) => each !== name) : [...suggested, name];
    event.preventDefault();
    event.stopPropagation();
    suggested = [];
    setTimeout(() => {
      for (const box of boxes) box.indeterminate = false;
      fill({ objectives: value });
    });
  }
  document.addEventListener("click", adopt, true);

  function fill(values) {
    if (values.objectives?.length) suggested = [];
    for (const [name, control] of controls("#form")) {
      if (name in values) dash_clientside.set_props(JSON.parse(control.id), { value: values[name] });
    }
  }

  // The counterpart of a button in components.runs.remedies that leads to a box.
  function leadTo(field) {
    const [, box] = controls("#form").find(([name]) => name === field || name.startsWith(`${field}:`)) ?? [];
    unfold(box);
    box?.focus({ preventScroll: true });
    box?.scrollIntoView({ block: "center" });
  }

  function annotate({ automatic = {}, readouts = {}, gists = {}, changed = [], objectives = [] }) {
    suggested = objectives;
    for (const box of objectiveBoxes()) box.indeterminate = objectives.includes(objectiveOf(box));
    const marks = new Set();
    for (const [name, control] of controls("#form")) {
      if (automatic[name]) control.placeholder = automatic[name];
      if (changed.includes(name)) for (const node of [control.closest(".cell, .field"), ...foldsOf(control)]) marks.add(node);
    }
    for (const node of document.querySelectorAll("#form [data-changed]")) if (!marks.has(node)) delete node.dataset.changed;
    for (const node of marks) pareto.put(node, "data-changed", "");
    for (const node of document.querySelectorAll("#form [data-readout]")) node.textContent = readouts[node.dataset.readout] ?? "";
    for (const node of document.querySelectorAll("#form .gist")) node.textContent = gists[node.closest("details").id.replace("section-", "")] ?? "";
  }

  // A move, load, bias or limit that is added takes the focus once it is drawn. One that is removed
  // hands it to the button that would add another.
  let edited = null;
  function focusEdited() {
    if (!edited) return;
    const { kind, place } = edited;
    const adder = [...document.querySelectorAll("#form .form-add > [data-send]")].find((each) => JSON.parse(each.dataset.value).kind === kind);
    const card = place === undefined ? adder?.parentElement.previousElementSibling : null;
    unfold(adder);
    (card?.querySelector("select, [id*=':to:'], input") ?? adder)?.focus();
    card?.scrollIntoView({ block: "nearest" });
    edited = null;
  }

  // A button that is about to vanish hands the focus on.
  document.addEventListener("click", (event) => {
    const leading = event.target.closest("[data-leads-to]");
    if (leading) leadTo(leading.dataset.leadsTo);
    const editing = event.target.closest("[data-send=setup-rows]");
    if (editing) edited = JSON.parse(editing.dataset.value);
    const offer = event.target.closest("#sensors-advice button");
    if (offer && !offer.dataset.value.includes("sample_time")) document.getElementById("section-sensors").open = true;
    if (offer) document.querySelector("#section-sensors > summary").focus();
    if (event.target.closest("#run-doubts button")) document.getElementById("run").focus({ preventScroll: true });
  });

  pareto.callbacks({
    // How a run came to be open: the form already holds one that it started, or held before a reload.
    runOpened(run, latest) {
      const reloaded = loading && performance.getEntriesByType("navigation")[0]?.type === "reload";
      loading = false;
      clearTimeout(telling);
      if (!run || run !== latest?.run || run === started) return { run, how: reloaded ? "reloaded" : "opened" };
      // The form can wait, and redrawing it would hold up the first points.
      started = run;
      telling = setTimeout(pareto.store, FIRST_POINTS_MS, "setup-opened", { ...latest, how: "started" });
      return dash_clientside.no_update;
    },

    keepDraft(_, shown, draft) {
      const fields = dash_clientside.callback_context.inputs_list[0];
      if (!shown || !fields.length || fields.some(({ id }) => id.plant !== shown.plant)) return dash_clientside.no_update;
      requestAnimationFrame(focusEdited);
      const { plant, run, aside } = shown;
      const values = Object.fromEntries(fields.map(({ id, value }) => [id.field, value]));
      const typing = document.activeElement?.matches("#form :is(input[type=text], textarea)") && !pareto.triggered("setup-shown");
      if (pareto.triggered("setup-shown")) checked = "";
      unchecked = { plant, run, aside, values };
      clearTimeout(pause);
      pause = setTimeout(check, typing ? PAUSE_MS : 0);
      return pareto.storable({ plant, values: { ...draft?.values, [plant]: values } });
    },

    fillForm: ({ value }) => fill(value),

    markForm(preview, refusal) {
      const refused = pareto.triggered("refusal");
      const fault = refused ? refusal : preview;
      if (!refused && preview) annotate(preview);
      const control = pareto.mark("#form", fault);
      if (control && refused) {
        control.focus();
        control.scrollIntoView({ block: "center" });
      }
      if (!fault?.message) return null;
      return !control ? fault.message : refused ? "Not started: correct the marked field." : "A field needs correcting.";
    },

    markWeights(fault) {
      pareto.mark("#weights", fault)?.focus();
    },

    // After an example or "Run again with changes", lead the eye and the keyboard to the form.
    showSetup(load) {
      if (!load.do) return;
      const setup = document.getElementById("setup");
      setup.scrollIntoView();
      setup.animate({ backgroundColor: ["var(--tint)", "var(--surface)"] }, 1500);
      document.getElementById(load.run ? "plant" : "run").focus({ preventScroll: true });
    },

    loadExample: ({ value, at }) => ({ plant: value, do: "reset", at }),
  });
})();
