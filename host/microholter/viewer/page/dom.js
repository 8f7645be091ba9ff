// Elements and canvases. Strings only ever become text nodes, so a note or a file's name cannot be markup.

export const find = (selector) => document.querySelector(selector);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

export function swatch(colour) {
  const made = element("i", { className: "swatch" });
  made.style.background = colour ?? "none";
  return made;
}

const signatures = new WeakMap();

// Rebuilds a parent's children only when `facts` change, so that a click or the focus is not lost to a redraw.
export function fill(parent, facts, build) {
  const signature = JSON.stringify(facts);
  if (signatures.get(parent) === signature) return false;
  signatures.set(parent, signature);
  parent.replaceChildren(...build().filter(Boolean));
  return true;
}

export function showNotices(notices) {
  fill(find("#notices"), notices, () => notices.map((notice) => element("li", {}, notice)));
}

// A cleared drawing context that counts in CSS pixels, however dense the screen.
export function surface(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = Math.max(1, Math.round(width * devicePixelRatio));
  canvas.height = Math.max(1, Math.round(height * devicePixelRatio));
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.lineJoin = "round";
  return { pen, width, height };
}

// Calls `begin(point, event)` at a press. That may return {drag, rest, drop, click}: a press that hardly moves is a
// click, and `rest` is called again and again during a drag, to scroll.
export function onPress(canvas, begin) {
  const pointOf = (event) => {
    const box = canvas.getBoundingClientRect();
    return { x: event.clientX - box.left, y: event.clientY - box.top };
  };
  canvas.addEventListener("pointerdown", (press) => {
    if (press.button) return;
    const origin = pointOf(press);
    const { drag, rest, drop, click } = begin(origin, press) ?? {};
    let [dragged, point] = [false, origin];
    const resting = rest && setInterval(() => dragged && rest(point), 30);
    canvas.setPointerCapture(press.pointerId);
    canvas.onpointermove = (event) => {
      point = pointOf(event);
      dragged ||= Math.hypot(point.x - origin.x, point.y - origin.y) > 4;
      if (dragged) drag?.(point);
    };
    canvas.onpointerup = canvas.onpointercancel = (event) => {
      canvas.onpointermove = canvas.onpointerup = canvas.onpointercancel = null;
      clearInterval(resting);
      if (dragged) drop?.(event.type === "pointerup");
      else if (event.type === "pointerup") click?.();
    };
  });
}

// Pixels, whichever way and in whatever unit the wheel turned.
export const wheelPixels = (event) => (event.deltaX + event.deltaY) * (event.deltaMode ? 33 : 1);

export const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
