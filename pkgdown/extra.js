// The README links to files of the repository. On the website, those pages are articles.
document.addEventListener("DOMContentLoaded", () => {
  for (const link of document.querySelectorAll("main a[href]")) {
    const page = /^(\.\.\/)?(?:vignettes|docs)\/([\w-]+)\.(?:Rmd|html)/;
    link.setAttribute("href", link.getAttribute("href").replace(page, "$1articles/$2.html"));
  }
});
