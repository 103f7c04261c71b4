// The buttons that export what is plotted, or play it.

import { bytes, download } from "./api.js";
import { button, h } from "./dom.js";

// A shorter sound is played again and again until it has lasted this long.
const LEAST_SOUND_S = 4;
let [speaker, playing] = [null, null];

async function listen(key, done) {
  if (playing) return playing.stop();
  speaker ??= new AudioContext();
  const buffer = await speaker.decodeAudioData(await bytes("export", { key, format: "sound" }));
  if (playing) return;
  playing = new AudioBufferSourceNode(speaker, { buffer, loop: true });
  playing.onended = () => {
    playing = null;
    done();
  };
  playing.connect(speaker.destination);
  playing.start();
  playing.stop(speaker.currentTime + buffer.duration * Math.ceil(LEAST_SOUND_S / buffer.duration));
  done();
}

/** Every value of one of a signal's curves. */
export const wholeCurve = ({ key }, curve) => bytes("curve", { key, curve });

export const silence = () => playing?.stop();

/** `shown()` gives the signal on the screen. `changed` is called when a sound starts or ends. */
export function exportButtons(shown, changed) {
  const save = (text, format) => button(text, (event) => download("export", { key: shown().key, format })(event));
  const play = () => listen(shown().key, changed).catch((error) => alert(`It cannot be played: ${error.message}`));
  return {
    spectrum: save("Spectrum as CSV", "spectrum"),
    waveform: [button(playing ? "Stop" : "Listen", play), h("span.toggle", { role: "group", ariaLabel: "Export" }, save("WAV", "wav"), save("CSV", "csv"), save("UFF 58", "uff"))],
  };
}
