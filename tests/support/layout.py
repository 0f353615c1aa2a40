"""A check, run inside the page, that every text can be read."""

from playwright.sync_api import Page

SIZES = [(1366, 768), (1920, 1080), (390, 844)]

_CHECK = """() => {
    const SLACK = 1; // px
    // Long lists are meant to be scrolled, and so are the rules and a report's tables on a phone.
    const lists = ".groups, .log, #coach-page, .coaching .insight, dialog";
    const scrollers = innerWidth > 760 ? lists : `${lists}, .rules, body > main .table-responsive`;
    const faults = [], texts = [], page = document.documentElement;
    const where = (element) => `#${element.closest("[id]:not([id^='{'], svg *)")?.id ?? "top"}`;
    const named = ({ words, element }) => `"${words.slice(0, 40)}" in ${where(element)}`;
    const cornersOf = ({ x, y, width, height }, matrix) =>
        [[x, y], [x + width, y], [x + width, y + height], [x, y + height]].map(([a, b]) =>
            new DOMPoint(a, b).matrixTransform(matrix));
    const boundsOf = (corners) => {
        const [x, y] = ["x", "y"].map((axis) => corners.map((corner) => corner[axis]));
        return { left: Math.min(...x), right: Math.max(...x), top: Math.min(...y), bottom: Math.max(...y) };
    };
    const beyond = (text, box) =>
        Math.max(box.left - text.left, text.right - box.right, box.top - text.top, text.bottom - box.bottom);
    // A line's box is taller than its letters.
    const inked = ({ x, y, width, height }, line) => ({ x, y: y + 0.2 * line, width, height: height - 0.35 * line });

    function shown(element) {
        if (!element.checkVisibility({ visibilityProperty: true, opacityProperty: true })) return false;
        if (element.closest("#js-plotly-tester, .hoverlayer, [class*=visually-hidden], math")) return false;
        return getComputedStyle(element).clipPath !== "inset(50%)";
    }

    /** The boxes that a text must lie in, up to the first that scrolls. */
    function* framesOf(element) {
        for (let box = element; box !== document.body; box = box.parentElement) {
            const style = getComputedStyle(box);
            const clip = /#([^")]+)/.exec(box.getAttribute("clip-path") ?? "");
            const shape = clip && document.getElementById(clip[1])?.querySelector("rect");
            if (shape) {
                const [x, y, width, height] = ["x", "y", "width", "height"].map((key) => shape[key].baseVal.value);
                yield [box, boundsOf(cornersOf({ x, y, width, height }, box.getScreenCTM()))];
            }
            const framed = parseFloat(style.borderLeftWidth) > 0 && parseFloat(style.borderBottomWidth) > 0;
            if (style.display !== "contents" && (style.overflowX !== "visible" || framed))
                yield [box, box.getBoundingClientRect()];
            if (box.matches(scrollers)) return;
        }
        yield [page, { left: -scrollX, right: page.clientWidth, top: -scrollY, bottom: Infinity }];
    }

    function add(element, words, corners) {
        const text = { element, words, corners, bounds: boundsOf(corners) };
        for (const [box, frame] of framesOf(element)) {
            if (beyond(text.bounds, frame) <= SLACK) continue;
            if (!box.matches(scrollers)) faults.push(`${named(text)} is cut off by ${box.localName} in ${where(box)}`);
            return;
        }
        if (!element.closest("#banner")) texts.push(text); // the page scrolls under the banner
    }

    const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    for (let node; (node = walker.nextNode()); ) {
        const element = node.parentElement, words = node.data.trim();
        if (!words || element.closest("svg, select") || !shown(element)) continue;
        const range = document.createRange();
        range.setStart(node, node.data.search(/\\S/));
        range.setEnd(node, node.data.trimEnd().length);
        for (const line of range.getClientRects())
            if (line.width) add(element, words, cornersOf(inked(line, line.height)));
    }
    for (const element of document.querySelectorAll("svg text")) {
        if (!element.textContent.trim() || !shown(element)) continue;
        const box = inked(element.getBBox(), 1.2 * parseFloat(getComputedStyle(element).fontSize));
        add(element, element.textContent, cornersOf(box, element.getScreenCTM()));
    }

    const pen = document.createElement("canvas").getContext("2d");
    for (const element of document.querySelectorAll("select, input:is([type=number], [type=text], :not([type]))")) {
        if (!shown(element)) continue;
        const style = getComputedStyle(element);
        const words = element.selectedOptions?.[0]?.text ?? (element.value || element.placeholder || "");
        pen.font = `${style.fontWeight} ${style.fontSize} ${style.fontFamily}`;
        const room = element.clientWidth - parseFloat(style.paddingLeft) - parseFloat(style.paddingRight);
        if (pen.measureText(words).width > room + SLACK)
            faults.push(`${named({ words, element })} does not fit its field`);
        add(element.parentElement, words, cornersOf(inked(element.getBoundingClientRect(), 10)));
    }

    // Tick labels may be slanted, so two texts overlap only if no side of either parts them.
    const parted = (one, other) =>
        [0, 1].some((side) => {
            const [dx, dy] = ["x", "y"].map((axis) => one[side + 1][axis] - one[side][axis]);
            const along = ({ x, y }) => (x * dx + y * dy) / Math.hypot(dx, dy);
            const [a, b] = [one.map(along), other.map(along)];
            return !(Math.min(Math.max(...a), Math.max(...b)) - Math.max(Math.min(...a), Math.min(...b)) > SLACK);
        });
    texts.sort((one, other) => one.bounds.top - other.bounds.top);
    texts.forEach((one, index) => {
        for (let other; (other = texts[++index]) && other.bounds.top < one.bounds.bottom; )
            if (!parted(one.corners, other.corners) && !parted(other.corners, one.corners))
                faults.push(`${named(one)} overlaps ${named(other)}`);
    });

    if (page.scrollWidth > page.clientWidth) faults.push("the page scrolls sideways");
    // In three columns the control room is one screen, and a projector cannot be scrolled.
    const room = document.querySelector(".plots")?.getBoundingClientRect();
    if (innerWidth > 1150 && room?.height && room.bottom + scrollY > innerHeight)
        faults.push("the room is taller than the window");
    return [...new Set(faults)];
}"""
_UNTIL_DRAWN = """async ([view, patience]) => {
    const deadline = performance.now() + 1000 * patience;
    const name = (element) => `#${element.closest("[id]").id}`;
    let painted = performance.now(); // without a frame, no plot hears of its new size
    async function untilNo(complaint) {
        for (let words; (words = complaint()); ) {
            const now = performance.now(), stalled = now - painted > 5000 ? "; the browser paints no frames" : "";
            if (now > deadline) throw new Error(`${view}: ${words}${stalled}`);
            requestAnimationFrame((time) => (painted = time));
            await new Promise((resolve) => setTimeout(resolve, 50));
        }
    }
    await untilNo(() => {
        const busy = document.querySelector("[data-dash-is-loading]");
        return busy && `${name(busy)} is still loading`;
    });
    for (const plot of document.querySelectorAll(".plot")) {
        await untilNo(() => {
            // A live plot is drawn only in view, and the page may move while it waits for its frame.
            plot.scrollIntoView({ behavior: "instant" });
            const drawn = plot._fullLayout, { width, height, top } = plot.getBoundingClientRect();
            if (!width || (Math.abs(drawn?.width - width) <= 1 && Math.abs(drawn?.height - height) <= 1)) return "";
            return `${name(plot)} is drawn at ${drawn?.width} x ${drawn?.height}, but measures ${width} x ${height}, `
                + `${top} px from the top of a window of ${innerWidth} x ${innerHeight}`;
        });
    }
}"""


def layout_faults(page: Page) -> list[str]:
    """Texts that are cut off or overprinted, and scrolling that should not be."""
    return page.evaluate(_CHECK)


def lasting_faults(page: Page, view: str, tries: int = 20, patience_s: float = 120) -> list[str]:
    """The faults that stay once the plots have been drawn at their present size."""
    for attempt in range(tries):
        page.wait_for_timeout(250 * bool(attempt))
        page.evaluate(_UNTIL_DRAWN, [view, patience_s])
        if not (faults := layout_faults(page)):
            break
    return faults


def faults_at_each_size(page: Page, view: str) -> list[str]:
    found = []
    for width, height in SIZES:
        page.set_viewport_size({"width": width, "height": height})
        found += [f"{view} at {width} px: {fault}" for fault in lasting_faults(page, view)]
    return found
