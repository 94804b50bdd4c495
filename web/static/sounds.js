// Success rises, a refusal is low and long, and a question beeps twice. Each note is [hertz, seconds].

const TUNES = {
  plain: [[880, 0.06]],
  yes: [[880, 0.09], [1320, 0.16]],
  ask: [[660, 0.12], [0, 0.07], [660, 0.12]],
  no: [[220, 0.25], [0, 0.05], [165, 0.45]],
};
let audio;

export function sound(tone) {
  audio ??= new AudioContext();
  audio.resume();
  let at = audio.currentTime;
  for (const [frequency, seconds] of TUNES[tone]) {
    const voice = new OscillatorNode(audio, { frequency, type: tone === "no" ? "square" : "sine" });
    voice.connect(new GainNode(audio, { gain: frequency ? 0.2 : 0 })).connect(audio.destination);
    voice.start(at);
    voice.stop((at += seconds));
  }
  if (tone === "no") navigator.vibrate?.(300);
}
