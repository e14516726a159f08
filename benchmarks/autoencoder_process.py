"""Put each PNG of a folder through an image model's autoencoder. See autoencoder.py."""

import sys
from pathlib import Path

import numpy as np
import torch
from diffusers import AutoencoderKL
from PIL import Image


@torch.inference_mode()
def main(folder):
    model = AutoencoderKL.from_pretrained("stabilityai/sd-vae-ft-mse").to(torch.bfloat16)
    for path in sorted(folder.glob("*.png")):
        levels = torch.from_numpy(np.array(Image.open(path))).permute(2, 0, 1)[None]
        latents = model.encode((levels / 127.5 - 1).to(torch.bfloat16)).latent_dist.mode()
        made = 127.5 * (model.decode(latents).sample[0].float() + 1)
        Image.fromarray(made.round().clamp(0, 255).byte().permute(1, 2, 0).numpy()).save(path)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
