const all = (selector) => [...document.querySelectorAll(selector)];
const [words, outcome, count] = ["words", "outcome", "count"].map((id) => document.getElementById(id));
const checks = all(".check").map((check) => {
  const prose = [...check.querySelectorAll(":scope > summary, :scope > p")].map((each) => each.textContent);
  return [check, [check.dataset.model, ...prose].join(" ").toLowerCase()];
});

function filter() {
  const wanted = words.value.toLowerCase().split(/\s+/).filter(Boolean);
  const isOn = wanted.length > 0 || outcome.value !== "";
  for (const [check, text] of checks) {
    const isKind = !outcome.value || check.classList.contains(outcome.value);
    check.hidden = !isKind || !wanted.every((word) => text.includes(word));
  }
  for (const group of all(".group")) group.hidden = isOn && !group.querySelector(".check:not([hidden])");
  for (const link of all(".link")) link.hidden = isOn;
  for (const model of all(".model")) model.open = isOn || all(".model").length === 1;
  count.value = isOn ? `${all(".check:not([hidden])").length} of ${checks.length}` : "";
}

function reveal(hash) {
  const target = document.getElementById(hash.slice(1));
  if (!target) return;
  if (target.closest("[hidden]")) {
    words.value = outcome.value = "";
    filter();
  }
  for (let each = target; each; each = each.parentElement) if (each.tagName === "DETAILS") each.open = true;
  document.documentElement.style.scrollPaddingTop = `${document.querySelector("nav").offsetHeight}px`;
  target.scrollIntoView();
}

words.addEventListener("input", filter);
outcome.addEventListener("input", filter);
for (const link of all("a")) link.addEventListener("click", () => reveal(link.hash));
reveal(location.hash);
