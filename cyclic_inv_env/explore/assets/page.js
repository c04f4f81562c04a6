// The reader's input lives here, where no press can be lost or counted twice on its way to the
// server. The shop is a preset and the controls that were moved, and is kept in the address.
(() => {
  const byId = (id) => document.getElementById(id);
  const setProps = (id, props) => window.dash_clientside.set_props(id, props);
  const newGame = () => ({ seed: Math.floor(Math.random() * 2 ** 31), orders: [] });

  const PATIENCE_MS = 3000;

  let setup = null;
  let shop = new URLSearchParams(location.search);
  // Until the reader moves them, the backups and the entries are the server's choice.
  const UNMOVED = { backups: null, entries: null, changedEntry: null };
  const question = { number: 0, view: shop.get("view"), game: newGame(), ...UNMOVED };
  shop.delete("view");
  let backupRange = { first: 1, most: 1 };
  // The orders that the server has played, and since when a later one has waited.
  let played = { orders: [], waitingSince: null };

  function showAddress() {
    const address = new URLSearchParams(shop);
    if (question.view !== setup.firstView) address.set("view", question.view);
    history.replaceState(null, "", address.size ? `?${address}` : location.pathname);
  }

  function ask(changes = {}) {
    Object.assign(question, changes, { address: `?${shop}`, number: question.number + 1 });
    if (!setup) return;
    showAddress();
    for (const name of setup.views) setProps(`${name}-tools`, { hidden: name !== question.view });
    setProps("busy", { hidden: false });
    setProps("gaps", { children: [] });
    setProps("awaited", { hidden: question.view !== "overview" });
    setProps("board", { className: question.view });
    setProps("question", { data: structuredClone({ ...question, tab: setup.tab }) });
  }

  function restart(changes = {}) {
    played = { orders: [], waitingSince: null };
    ask({ game: newGame(), ...changes });
  }

  function offerExport(isPossible) {
    for (const id of ["save", "copy"]) setProps(id, { disabled: !isPossible });
  }

  function shopChanged(cause = {}, changes = {}) {
    setProps("edit", { data: { address: `?${shop}`, ...cause } });
    setProps("copied", { children: "" });
    setProps("cost", { className: "outdated" });
    offerExport(false);
    restart(changes);
  }

  function edit(name, value, cause = {}) {
    shop.delete(name); // so that the latest edit comes last
    shop.append(name, value);
    shopChanged(cause);
  }

  function choosePreset(name) {
    shop = new URLSearchParams(name === byId("presets").options[0].value ? {} : { preset: name });
    shopChanged({}, UNMOVED);
  }

  const backups = () => Math.min(question.backups ?? backupRange.first, backupRange.most);

  function showBackups() {
    const end = Math.min(Math.max(backups(), setup.backupsOnTheSlider), backupRange.most);
    setProps("backups", { value: backups(), max: end });
  }

  function addBackups(count) {
    ask({ backups: Math.min(Math.max(backups() + count, 1), backupRange.most) });
    showBackups();
  }

  function placeOrder() {
    const input = byId("order");
    const typed = input.value.trim();
    input.focus();
    if (!typed) return;
    played.waitingSince ??= Date.now();
    if (Date.now() - played.waitingSince > PATIENCE_MS) {
      setProps("notice", { children: "The server has not played your last order yet, so this one was not sent." });
      return;
    }
    input.value = "";
    setProps("notice", { children: "" });
    ask({ game: { ...question.game, orders: [...question.game.orders, typed] } });
  }

  function forgetUnplayedOrders() {
    question.game = { ...question.game, orders: played.orders };
    played.waitingSince = null;
  }

  function showLatestOrder() {
    window.scrollTo(0, 0);
    for (const rows of byId("cards").querySelectorAll(".rows")) rows.scrollTo(0, 0);
  }

  async function copyPython() {
    let outcome = "Copied";
    try {
      await navigator.clipboard.writeText(byId("python").textContent);
    } catch {
      outcome = "Select the text below, and copy it";
    }
    setProps("copied", { children: outcome });
  }

  function field(id, label, settings) {
    const box = Object.assign(document.createElement("div"), { className: "field" });
    const text = Object.assign(document.createElement("label"), { htmlFor: id, textContent: label });
    box.append(text, Object.assign(document.createElement("input"), { id, ...settings }));
    return box;
  }

  const entryInputs = () => [...byId("entries").querySelectorAll("input")];

  function showFields(fields) {
    const labels = [...byId("entries").querySelectorAll("label")].map((one) => one.textContent);
    if (labels.join() !== fields.map((one) => one.label).join()) {
      byId("entries").replaceChildren(
        ...fields.map(({ name, label }) => field(`entry-${name}`, label, { name, type: "number", step: 1 })),
      );
    }
    entryInputs().forEach((input, at) => {
      if (input.value !== String(fields[at].value)) input.value = fields[at].value;
    });
  }

  const BUTTONS = {
    reset: () => choosePreset(byId("presets").value),
    back: () => addBackups(-1),
    forward: () => addBackups(1),
    leap: () => addBackups(10),
    place: placeOrder,
    restart: () => restart(),
    copy: copyPython,
  };
  document.addEventListener("click", ({ target }) => {
    if (Object.hasOwn(BUTTONS, target.id)) BUTTONS[target.id]();
  });
  document.addEventListener("keydown", ({ target, key }) => {
    if (target.id === "order" && key === "Enter") placeOrder();
  });
  document.addEventListener("change", ({ target }) => {
    if (target.id === "presets") choosePreset(target.value);
    if (target.closest("#switches")) {
      edit(target.value, Number(target.checked), { switch: target.value, before: `?${shop}` });
    }
  });
  document.addEventListener("input", ({ target }) => {
    if (target.closest(".slider")) {
      setProps(`${target.id}-value`, { children: target.value });
      edit(target.id, target.value);
    } else if (target.id === "backups") {
      ask({ backups: Number(target.value) });
    } else if (target.closest("#entries")) {
      const entries = Object.fromEntries(entryInputs().map((input) => [input.name, input.value]));
      ask({ entries, changedEntry: target.name });
    }
  });

  // Dash does not say when its server is gone.
  const plainFetch = window.fetch;
  window.fetch = async (...request) => {
    try {
      const response = await plainFetch(...request);
      if (setup) byId("stopped").hidden = true;
      return response;
    } catch (error) {
      if (setup) {
        byId("stopped").hidden = false;
        setProps("busy", { hidden: true });
        forgetUnplayedOrders();
      }
      throw error;
    }
  };

  const page = {
    start(given) {
      setup = given;
      byId("typed").replaceChildren(field("order", "Your order", { type: "text", autocomplete: "off" }));
      question.view ??= setup.firstView;
      if (setup.views.includes(question.view)) setProps("view", { value: question.view });
      shopChanged({ isOpening: true }, { folder: setup.folder });
    },
    chooseView(view) {
      // The first call only reports the layout's own choice.
      if (page.hasView && view !== question.view) ask({ view });
      page.hasView = true;
    },
    chooseFolder(folder) {
      if (setup && (folder ?? null) !== question.folder) ask({ folder: folder ?? null });
    },
    showControls(controls) {
      if (controls?.asked !== `?${shop}`) return;
      shop = new URLSearchParams(controls.address);
      showAddress();
      offerExport(controls.isPossible);
      backupRange = controls.backups;
      showBackups();
      for (const [name, [value, end]] of Object.entries(controls.sliders)) {
        setProps(`${name}-row`, { hidden: value === null });
        if (value === null) continue;
        setProps(name, { max: end, value });
        setProps(`${name}-value`, { children: String(value) });
      }
      setProps("switches", { value: controls.switches });
      setProps("reset", { hidden: !controls.isEdited });
      for (const option of byId("presets").options) {
        option.selected = option.value === controls.preset;
        option.textContent = option.selected && controls.isEdited ? `Edited: ${option.value}` : option.value;
      }
    },
    showAnswer(answer) {
      if (answer?.number !== question.number) return;
      setProps("busy", { hidden: true });
      setProps("cost", { className: "" });
      if (answer.fields.length) showFields(answer.fields);
      if (question.view === "game") showLatestOrder();
      played = { orders: question.game.orders, waitingSince: null };
    },
    showGaps(number) {
      if (number === question.number) setProps("awaited", { hidden: true });
    },
  };
  window.dash_clientside = { ...window.dash_clientside, page };
})();
