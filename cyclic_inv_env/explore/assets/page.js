// The reader's input lives here, where no press can be lost or counted twice on its way to the
// server. The shop is a preset and the controls that were moved, and is kept in the address.
(() => {
  const byId = (id) => document.getElementById(id);
  const setProps = (id, props) => window.dash_clientside.set_props(id, props);
  const newGame = () => ({ seed: Math.floor(Math.random() * 2 ** 31), orders: [] });

  let setup = null;
  let shop = new URLSearchParams(location.search);
  const question = { number: 0, view: shop.get("view") ?? "overview", backups: 1, entries: null, game: newGame() };
  shop.delete("view");

  function ask(changes = {}) {
    Object.assign(question, changes, { address: `?${shop}`, number: question.number + 1 });
    if (!setup) return;
    const address = new URLSearchParams(shop);
    if (question.view !== "overview") address.set("view", question.view);
    history.replaceState(null, "", address.size ? `?${address}` : location.pathname);
    for (const name of setup.views) setProps(`${name}-tools`, { hidden: name !== question.view });
    setProps("busy", { hidden: false });
    setProps("gaps", { className: "outdated" });
    setProps("board", { className: question.view });
    setProps("question", { data: structuredClone({ ...question, tab: setup.tab }) });
  }

  function shopChanged(changes = {}) {
    setProps("address", { data: `?${shop}` });
    setProps("copied", { children: "" });
    setProps("cost", { className: "outdated" });
    ask({ game: newGame(), ...changes });
  }

  function edit(name, value) {
    shop.delete(name); // so that the latest edit comes last
    shop.append(name, value);
    shopChanged();
  }

  function choosePreset(name) {
    shop = new URLSearchParams(name === byId("presets").options[0].value ? {} : { preset: name });
    shopChanged({ entries: null });
  }

  function setBackups(count) {
    const backups = Math.min(Math.max(count, 1), setup.mostBackups);
    setProps("backups", { value: backups, max: Math.max(backups, byId("backups").max) });
    ask({ backups });
  }

  function placeOrder() {
    const input = byId("order");
    const typed = input.value.trim();
    input.value = "";
    input.focus();
    if (typed) ask({ game: { ...question.game, orders: [...question.game.orders, typed] } });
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
    back: () => setBackups(question.backups - 1),
    forward: () => setBackups(question.backups + 1),
    leap: () => setBackups(question.backups + 10),
    place: placeOrder,
    restart: () => ask({ game: newGame() }),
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
    else if (target.closest("#switches")) edit(target.value, Number(target.checked));
  });
  document.addEventListener("input", ({ target }) => {
    if (target.closest(".slider")) {
      setProps(`${target.id}-value`, { children: target.value });
      edit(target.id, target.value);
    } else if (target.id === "backups") {
      ask({ backups: Number(target.value) });
    } else if (target.closest("#entries")) {
      ask({ entries: Object.fromEntries(entryInputs().map((input) => [input.name, input.value])) });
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
      }
      throw error;
    }
  };

  const page = {
    start(given) {
      setup = given;
      byId("typed").replaceChildren(field("order", "Your order", { type: "text", autocomplete: "off" }));
      if (setup.views.includes(question.view)) setProps("view", { value: question.view });
      shopChanged();
    },
    chooseView(view) {
      // The first call only reports the layout's own choice.
      if (page.hasView && view !== question.view) ask({ view });
      page.hasView = true;
    },
    chooseFolder(folder) {
      ask({ folder: folder ?? null });
    },
    showControls(controls) {
      if (controls?.address !== `?${shop}`) return;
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
    },
    showGaps(number) {
      if (number === question.number) setProps("gaps", { className: "" });
    },
  };
  window.dash_clientside = { ...window.dash_clientside, page };
})();
