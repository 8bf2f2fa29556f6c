// Plotly measures its place before it is in the page, and after that only when the window changes.
function render({ el }) {
  const fit = () => { if (el.clientWidth) window.dispatchEvent(new Event("resize")); };
  const arrivals = new MutationObserver(fit);
  const sizes = new ResizeObserver(() => {
    if (el.parentElement) arrivals.observe(el.parentElement, { childList: true });
    fit();
  });
  sizes.observe(el);
  return () => { sizes.disconnect(); arrivals.disconnect(); };
}

export default { render };
