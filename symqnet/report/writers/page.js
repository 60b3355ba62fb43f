// A notebook may hold several fragments, and one listener serves them all.
if (!window.symqnetCopies) {
  window.symqnetCopies = true;
  document.addEventListener("click", async (event) => {
    const source = event.target.closest(".symqnet [data-latex]");
    if (!source) return;
    const latex = source.dataset.latex;
    let copied = true;
    try {
      await navigator.clipboard.writeText(latex);
    } catch {
      // A page served without TLS has no clipboard object, but may still copy a selection.
      const area = document.body.appendChild(document.createElement("textarea"));
      area.style.position = "fixed";
      area.style.top = "0";
      area.value = latex;
      area.select();
      copied = document.execCommand("copy");
      area.remove();
    }
    if (!copied) {
      window.prompt("Copy the LaTeX from here:", latex);
      return;
    }
    const show = (label) => {
      source.classList.toggle("copied", label === "Copied");
      if (source.tagName === "BUTTON") source.textContent = label;
    };
    show("Copied");
    setTimeout(show, 1200, "LaTeX");
  });
}
