// The views of a registration's `scene`.
(() => {
  "use strict";
  const sourceColour = [242, 149, 46], targetColour = [61, 139, 219];
  const source = unpack(scene.source), target = unpack(scene.target);
  const lines = [
    { toggle: document.getElementById("outliers"), ends: unpack(scene.outliers), colour: "rgba(208,52,44,0.16)" },
    { toggle: document.getElementById("inliers"), ends: unpack(scene.inliers), colour: "rgba(10,143,71,0.3)" },
  ];
  const carried = (matrix) => source.map((_, i) => {
    const row = matrix[i % 3], first = i - (i % 3);
    return row[0] * source[first] + row[1] * source[first + 1] + row[2] * source[first + 2] + row[3];
  });
  const apart = 1.4;
  const both = (moved, side) => [
    { points: target, colour: targetColour, side },
    { points: moved, colour: sourceColour, side: -side },
  ];
  const classColours = [[10, 143, 71], [224, 168, 0], [208, 52, 44]];
  const views = [
    { id: "before", layers: both(carried(scene.undo), 0) },
    { id: "after", layers: both(source, 0) },
    { id: "matches", layers: both(source, apart), overlay: drawMatches },
    { id: "rival", layers: both(carried(scene.rival), 0) },
    {
      id: "surfaces",
      layers: [
        ...both(source, 0).map((layer) => ({ ...layer, colour: [205, 209, 216] })),
        ...scene.surfaces.map((text, k) => ({ points: unpack(text), colour: classColours[k], side: 0, size: 4, nearer: 0.03 })),
      ],
    },
  ];

  function drawMatches(context, project) {
    for (const { toggle, ends, colour } of lines) {
      if (!toggle.checked) continue;
      const from = project(ends, -apart), to = project(ends, apart);
      context.strokeStyle = colour;
      context.lineWidth = ends.length > 6 * 200 ? 0.7 : 3;
      for (let i = 0; i < ends.length; i += 6) {
        context.beginPath();
        context.moveTo(from[i], from[i + 1]);
        context.lineTo(to[i + 3], to[i + 4]);
        context.stroke();
      }
    }
  }

  const draw = startViewer(views);
  for (const { toggle } of lines) toggle.addEventListener("change", draw);
})();
