// The address names the region and the section, as in #nino3/trust, so that a link or a reload shows the same view.
// Without scripts the page works as well, and only forgets its place.
const regions = [...document.querySelectorAll('input[name="region"]')];
const sections = [...document.querySelectorAll("details.fold")];
let section = null;

function show() {
  // Either part may stand alone, as in #nino3 or #trust.
  const [first, second] = location.hash.slice(1).split("/");
  const region = regions.find(each => each.value === first);
  if (region) region.checked = true;
  section = sections.find(each => each.id === (region ? second : first)) ?? null;
  if (section) {
    section.open = true;
    section.scrollIntoView();
  }
}

function remember() {
  const region = regions.find(each => each.checked).value;
  history.replaceState(null, "", section ? `#${region}/${section.id}` : `#${region}`);
}

for (const region of regions) region.addEventListener("change", remember);
for (const each of sections) {
  each.addEventListener("toggle", () => {
    if (each.open) section = each;
    else if (each === section) section = sections.findLast(other => other.open) ?? null;
    remember();
  });
}
addEventListener("hashchange", show);
// A reload would otherwise go back to the old height, measured when other sections were open.
history.scrollRestoration = "manual";
show();
