// Each picture is a stack of images, every one of which holds from its frame on.
for (const slider of document.querySelectorAll(".time input")) {
  const section = slider.closest("section");
  const button = section.querySelector("button");
  const times = slider.dataset.times.split("|");
  let timer = null;

  const show = () => {
    const frame = slider.valueAsNumber;
    section.querySelector("output").textContent = times[frame];
    for (const image of section.querySelectorAll("image")) {
      image.style.display = Number(image.dataset.from) <= frame ? "inline" : "none";
    }
  };
  const advance = () => {
    slider.value = (slider.valueAsNumber + 1) % times.length;
    show();
  };
  slider.addEventListener("input", show);
  button.addEventListener("click", () => {
    timer = timer === null ? setInterval(advance, 350) : (clearInterval(timer), null);
    button.textContent = timer === null ? "Play" : "Pause";
  });
  show();
}
