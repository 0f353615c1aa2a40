// Dash may call these before the modules under js/ have loaded, so each call waits for them.
window.wwtpPages = {};
const pagesReady = new Promise((resolve) => (window.wwtpPages.resolve = resolve));
window.dash_clientside = Object.assign(window.dash_clientside ?? {}, {
  wwtp: {
    showPage: async (pathname) => (await pagesReady).showPage(pathname),
    goTo: async (target) => (await pagesReady).goTo(target),
    download: async (job) => void (await pagesReady).followDownload(job),
  },
});
