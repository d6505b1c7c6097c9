const unpack = (text) => new Float32Array(Uint8Array.from(atob(text ?? ""), (c) => c.charCodeAt(0)).buffer);

// startViewer draws views into the canvases of their ids, with one camera, and returns a function that draws them again.
// It uses a depth buffer of its own, and not WebGL,
// so it also works over remote desktops and on machines without a graphics card.
function startViewer(wanted) {
  "use strict";
  const views = wanted.map((view) => ({ ...view, canvas: document.getElementById(view.id) })).filter((view) => view.canvas);
  const home = { turn: 0.6, tilt: 0.9, zoom: 1, x: 0, y: 0 };
  const camera = { ...home };

  // project returns each point's pixel and depth, after a shift to the side of the given number of radii.
  function project(points, canvas, side) {
    const scale = 0.47 * canvas.height * camera.zoom, out = new Float32Array(points.length);
    const sinTurn = Math.sin(camera.turn), cosTurn = Math.cos(camera.turn);
    const sinTilt = Math.sin(camera.tilt), cosTilt = Math.cos(camera.tilt);
    for (let i = 0; i < points.length; i += 3) {
      const right = cosTurn * points[i] - sinTurn * points[i + 1], away = sinTurn * points[i] + cosTurn * points[i + 1];
      out[i] = canvas.width / 2 + camera.x + scale * (right + side);
      out[i + 1] = canvas.height / 2 + camera.y - scale * (sinTilt * away + cosTilt * points[i + 2]);
      out[i + 2] = cosTilt * away - sinTilt * points[i + 2];
    }
    return out;
  }

  // A layer that is "nearer" wins against points up to that many radii in front of it.
  function splat(image, depths, projected, { colour, size = projected.length > 3 * 10000 ? 2 : 4, nearer = 0 }) {
    for (let i = 0; i < projected.length; i += 3) {
      const left = Math.round(projected[i] - size / 2), top = Math.round(projected[i + 1] - size / 2);
      if (!(left >= 0 && top >= 0 && left + size <= image.width && top + size <= image.height)) continue;
      for (let k = 0; k < size * size; k++) {
        const pixel = (top + Math.floor(k / size)) * image.width + left + (k % size);
        if (projected[i + 2] - nearer >= depths[pixel]) continue;
        depths[pixel] = projected[i + 2] - nearer;
        for (let c = 0; c < 3; c++) image.data[4 * pixel + c] = colour[c];
        image.data[4 * pixel + 3] = 255;
      }
    }
  }

  // shade darkens each pixel that lies behind its neighbours, which outlines shapes without normals.
  function shade(image, depths) {
    const steps = [-2, 2, -2 * image.width, 2 * image.width];
    for (let pixel = steps[3]; pixel < depths.length - steps[3]; pixel++) {
      if (depths[pixel] === Infinity) continue;
      let behind = 0;
      for (const step of steps) behind += Math.max(0, depths[pixel] - depths[pixel + step]);
      const light = 0.55 + 0.45 * Math.exp(-12 * camera.zoom * behind);
      for (let c = 0; c < 3; c++) image.data[4 * pixel + c] *= light;
    }
  }

  function draw() {
    for (const view of views) {
      const { canvas } = view, context = canvas.getContext("2d");
      const image = context.createImageData(canvas.width, canvas.height);
      const depths = new Float32Array(canvas.width * canvas.height).fill(Infinity);
      for (const layer of view.layers) splat(image, depths, project(layer.points, canvas, layer.side), layer);
      shade(image, depths);
      context.putImageData(image, 0, 0);
      view.overlay?.(context, (points, side) => project(points, canvas, side));
    }
  }

  // Browsers deliver at most one pointer move for each frame, so drawing at once wastes nothing.
  function move(right, down, shifted) {
    if (shifted) Object.assign(camera, { x: camera.x + 1.5 * right, y: camera.y + 1.5 * down });
    else Object.assign(camera, { turn: camera.turn + right / 150, tilt: camera.tilt + down / 150 });
    draw();
  }

  const arrows = { ArrowLeft: [-20, 0], ArrowRight: [20, 0], ArrowUp: [0, -20], ArrowDown: [0, 20] };
  for (const { canvas } of views) {
    let last = null;
    canvas.addEventListener("pointerdown", (event) => { last = event; });
    window.addEventListener("pointerup", () => { last = null; });
    window.addEventListener("pointermove", (event) => {
      if (!last) return;
      move(event.clientX - last.clientX, event.clientY - last.clientY, event.shiftKey);
      last = event;
    });
    canvas.addEventListener("keydown", (event) => {
      if (!(event.key in arrows)) return;
      event.preventDefault();
      move(...arrows[event.key], event.shiftKey);
    });
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      camera.zoom *= Math.exp(-Math.sign(event.deltaY) / 8);
      draw();
    }, { passive: false });
    canvas.addEventListener("dblclick", () => { Object.assign(camera, home); draw(); });
  }
  draw();
  return draw;
}
