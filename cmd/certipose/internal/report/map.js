// The view of a map: its scans, a colour each, and the graph's edges over them.
(() => {
  "use strict";
  const graph = document.getElementById("graph");
  const scans = scene.scans.map((scan) => ({ points: unpack(scan.points), colour: scan.colour, side: 0, size: 2 }));
  const nodes = unpack(scene.nodes);
  const styles = { overlap: ["rgba(29,35,48,0.25)", 1], pair: ["#1d2330", 2.5], loop: ["#0a8f47", 4], merged: ["#3d5bdb", 4], steady: ["#d0342c", 4] };

  function drawGraph(context, project) {
    if (!graph.checked) return;
    const at = project(nodes, 0);
    for (const [kind, [colour, width]] of Object.entries(styles)) {
      Object.assign(context, { strokeStyle: colour, lineWidth: width });
      context.beginPath();
      for (const { from, to } of scene.edges.filter((edge) => edge.kind === kind)) {
        context.moveTo(at[3 * from], at[3 * from + 1]);
        context.lineTo(at[3 * to], at[3 * to + 1]);
      }
      context.stroke();
    }
    Object.assign(context, { strokeStyle: "#1d2330", lineWidth: 1.5 });
    scans.forEach(({ colour }, k) => {
      context.fillStyle = `rgb(${colour})`;
      context.beginPath();
      context.arc(at[3 * k], at[3 * k + 1], scans.length > 100 ? 3 : 7, 0, 2 * Math.PI);
      context.fill();
      context.stroke();
    });
  }

  const view = { id: "map", layers: [...scans], overlay: drawGraph };
  const draw = startViewer([view]);
  graph.addEventListener("change", draw);
  document.getElementById("chosen").addEventListener("change", ({ target }) => {
    const stress = (layer, k) => (k === Number(target.value) ? { ...layer, size: 4, nearer: 0.03 } : { ...layer, colour: [205, 209, 216] });
    view.layers.splice(0, scans.length, ...(target.value === "" ? scans : scans.map(stress)));
    draw();
  });
})();
