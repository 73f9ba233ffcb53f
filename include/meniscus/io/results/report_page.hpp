// The report's markup and style.
#pragma once

#include <string>

namespace meniscus::detail {

inline constexpr const char* report_style = R"style(* { box-sizing: border-box; }
body { max-width: 1280px; margin: 0 auto; padding: 20px 16px; background: #f5f6f8; color: #1d2733; font: 15px/1.45 system-ui, sans-serif; overflow-wrap: anywhere; }
h1 { margin: 0; font-size: 1.5rem; }
h2 { margin: 0 0 4px; font-size: 0.95rem; }
header p { margin: 8px 0 16px; color: #4b5866; }
#status { padding: 2px 10px; border-radius: 12px; background: #fbeec8; color: #6b4e00; font-weight: 600; }
#status.finished { background: #d8f0df; color: #175c2e; }
#status.failed { background: #fadbd8; color: #8e1f14; }
#warnings p { margin: 0 0 12px; padding: 8px 12px; border-left: 4px solid #d9a400; background: #fff8e3; }
#warnings p.error { border-color: #c0392b; background: #fdeeec; }
.card { min-width: 0; padding: 14px; border: 1px solid #dde2e8; border-radius: 8px; background: #fff; }
main { display: grid; grid-template-columns: minmax(0, 2fr) minmax(0, 3fr); gap: 14px; align-items: start; }
main.wide { grid-template-columns: minmax(0, 1fr); }
main:not(.wide) #player { position: sticky; top: 10px; }
#plots, #tables, #solver { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(300px, 100%), 1fr)); gap: 14px; }
#tables { margin: 14px 0; }
#lens { width: fit-content; margin: 0 auto; overflow: hidden; border: 1px solid #c5ccd4; }
#frame { display: block; max-width: 100%; max-height: 70vh; cursor: zoom-in; }
#fields { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(220px, 100%), 1fr)); gap: 14px; }
#fields canvas { display: block; margin: 0 auto; }
#fields[hidden] { display: none; }
#window { margin-bottom: 14px; }
.scale { display: flex; gap: 8px; align-items: center; margin: 8px 0 0; font-size: 0.8rem; white-space: nowrap; }
.scale i { flex: 1; height: 10px; border: 1px solid #0002; }
details { margin-bottom: 14px; }
#solver { margin-top: 14px; }
#canvas { display: block; width: 720px; max-width: 100%; aspect-ratio: 3 / 2; margin: 0 auto; cursor: grab; touch-action: none; }
#surfaces .legend { justify-content: center; align-items: center; margin-bottom: 12px; }
#surfaces input { vertical-align: middle; }
.controls { display: flex; gap: 10px; align-items: center; margin-top: 12px; }
.controls input { flex: 1; min-width: 0; }
.controls output { min-width: 6.5em; text-align: right; font-variant-numeric: tabular-nums; }
button { width: 5em; padding: 6px 0; border: 0; border-radius: 6px; background: #2470be; color: #fff; font: inherit; cursor: pointer; }
.legend { display: flex; flex-wrap: wrap; gap: 2px 14px; margin: 6px 0 0; font-size: 0.85rem; }
.legend i { display: inline-block; width: 12px; height: 12px; margin-right: 5px; border: 1px solid #0003; border-radius: 3px; vertical-align: -1px; }
.note { margin: 8px 0 0; color: #5d6a77; font-size: 0.85rem; }
svg { display: block; width: 100%; }
svg text { fill: #4b5866; font-size: 11px; }
table { width: 100%; border-collapse: collapse; }
td { padding: 3px 0; border-top: 1px solid #edf0f3; }
td + td { padding-left: 10px; text-align: right; font-variant-numeric: tabular-nums; white-space: nowrap; }
pre { overflow: auto; font-size: 0.8rem; }
@media (max-width: 760px) {
  main { grid-template-columns: minmax(0, 1fr); }
  main:not(.wide) #player { position: static; }
}
)style";

inline constexpr const char* report_markup = R"markup(<header>
  <h1 id="title"></h1>
  <p><span id="status"></span> <span id="overview"></span></p>
</header>
<noscript><p>This page draws itself with JavaScript. The same data is in diagnostics.csv and pictures/.</p></noscript>
<div id="warnings"></div>
<main>
  <section id="player" class="card">
    <div id="surfaces">
      <canvas id="canvas" role="img" aria-label="The surfaces of one fluid and of the solids; drag to turn them"></canvas>
      <p class="legend">
        <label>Fluid <select id="fluid"></select></label>
        <label>Solid <input id="opacity" type="range" min="0" max="1" step="0.05"></label>
        <label>Cut away <input id="cut" type="range" min="0" max="0.95" step="0.05"></label>
        <span>Drag to turn.</span>
      </p>
    </div>
    <div id="lens"><img id="frame" alt="The two fluids and the solids; click to zoom in on a place"></div>
    <div class="controls">
      <button id="play" type="button">Play</button>
      <input id="seek" type="range" min="0" aria-label="Time">
      <output id="clock"></output>
    </div>
    <p class="legend">
      <label>Zoom <input id="zoom" type="range" min="0" max="4" step="0.25" value="0"></label>
      <label><input id="follow" type="checkbox"> Follow the nearest body</label>
    </p>
    <p id="key" class="legend"></p>
    <p class="note"><label><input id="levels" type="checkbox"> Show the levels: each darker shade has cells twice as wide</label></p>
    <p id="caption" class="note"></p>
  </section>
  <div>
    <section id="fields"></section>
    <p id="window" class="note"></p>
    <section id="plots"></section>
  </div>
</main>
<section id="tables"></section>
<details class="card"><summary>The solver: its steps, its errors and its time</summary><div id="solver"></div></details>
<details class="card"><summary>The case, with its defaults</summary><pre id="case"></pre></details>
<p id="footer" class="note"></p>
)markup";

inline std::string report_page(const std::string& data, const std::string& script) {
  const std::string head = R"head(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Meniscus</title>
<link rel="icon" href="data:,">
)head";
  return head + "<style>\n" + report_style + "</style>\n</head>\n<body>\n" + report_markup +
         R"(<script id="data" type="application/json">)" + data + "</script>\n<script>\n" + script +
         "</script>\n</body>\n</html>\n";
}

}  // namespace meniscus::detail
