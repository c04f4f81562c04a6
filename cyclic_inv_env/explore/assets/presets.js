// Dash's own dropdown takes no label, and it does not read a native one.
document.addEventListener("change", ({ target }) => {
  if (target.id === "presets") window.dash_clientside.set_props("preset", { data: target.value });
});
