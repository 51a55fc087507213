"""PyTorch and OpenBLAS as contestants. race.go describes the protocol."""

import ctypes
import itertools
import json
import math
import os
import statistics
import sys
import time
from pathlib import Path
from typing import Any, Callable

import numpy as np

Step = Callable[[], None]
Spec = dict[str, Any]

ROW_MAJOR, NO_TRANS, TRANS = 101, 111, 112


def openblas() -> ctypes.CDLL:
    library = ctypes.CDLL("libopenblas.so.0")
    library.openblas_get_config.restype = ctypes.c_char_p
    library.openblas_get_corename.restype = ctypes.c_char_p
    return library


def blas_note() -> str:
    library = openblas()
    version = " ".join(library.openblas_get_config().decode().split()[:2])
    kernel = library.openblas_get_corename().decode()
    return f"{version} {kernel} on {os.environ['OPENBLAS_NUM_THREADS']}"


def product_step(p: Spec) -> tuple[Step, str]:
    m, n, k = p["M"], p["N"], p["K"]
    dtype, scalar = (np.float64, ctypes.c_double) if p["Float64"] else (np.float32, ctypes.c_float)
    gemm = openblas().cblas_dgemm if p["Float64"] else openblas().cblas_sgemm
    rng = np.random.default_rng(1)
    a = rng.standard_normal((k, m) if p["TransA"] else (m, k), dtype)
    b = rng.standard_normal((n, k) if p["TransB"] else (k, n), dtype)
    c = np.zeros((m, n), dtype)
    pa, pb, pc = (x.ctypes.data_as(ctypes.c_void_p) for x in (a, b, c))
    args = (ROW_MAJOR, TRANS if p["TransA"] else NO_TRANS, TRANS if p["TransB"] else NO_TRANS,
            m, n, k, scalar(1), pa, a.shape[1], pb, b.shape[1], scalar(0), pc, n)
    gemm(*args)
    want = np.einsum("ik,kj", a.T if p["TransA"] else a, b.T if p["TransB"] else b)  # uses no BLAS
    if not np.allclose(c, want, rtol=0, atol=100 * k * np.finfo(dtype).eps):
        sys.exit(f"{blas_note()} gives wrong products")
    return lambda: gemm(*args), blas_note()


def training_step(c: Spec, channels_last: bool) -> tuple[Step, str]:
    import torch
    from torch import nn

    def conv_norm(inputs: int, outputs: int, size: int, stride: int) -> nn.Module:
        return nn.Sequential(nn.Conv2d(inputs, outputs, size, stride, size // 2, bias=False), nn.BatchNorm2d(outputs))

    class Block(nn.Module):
        def __init__(self, inputs: int, outputs: int) -> None:
            super().__init__()
            stride = 1 if inputs == outputs else 2
            self.body = nn.Sequential(conv_norm(inputs, outputs, 3, stride), nn.ReLU(True), conv_norm(outputs, outputs, 3, 1))
            self.shortcut = nn.Identity() if stride == 1 else conv_norm(inputs, outputs, 1, stride)

        def forward(self, x: torch.Tensor) -> torch.Tensor:
            return self.body(x).add_(self.shortcut(x)).relu_()

    if c["kind"] == "resnet18":
        widths = [c["width"]] + [c["width"] << (block // 2) for block in range(8)]
        layers = [conv_norm(c["input"][0], widths[0], 3, 1), nn.ReLU(True)]
        layers += [Block(*pair) for pair in itertools.pairwise(widths)] + [nn.AdaptiveAvgPool2d(1), nn.Flatten()]
    else:
        widths = [math.prod(c["input"])] + c["hidden"]
        layers = [nn.Flatten()]
        for pair in itertools.pairwise(widths):
            layers += [nn.Linear(*pair), nn.ReLU(True)]

    # Threads started later inherit this; without it, Adam's state decays into denormals.
    torch.set_flush_denormal(True)
    torch.set_num_threads(int(os.environ["OMP_NUM_THREADS"]))
    layout = torch.channels_last if channels_last else torch.contiguous_format
    model = nn.Sequential(*layers, nn.Linear(widths[-1], c["classes"])).to(memory_format=layout)
    solver = torch.optim.Adam(model.parameters())
    batches = itertools.cycle([
        (torch.randn(c["batch"], *c["input"]).to(memory_format=layout), torch.randint(c["classes"], (c["batch"],)))
        for _ in range(16)
    ])

    def step() -> None:
        x, classes = next(batches)
        solver.zero_grad(set_to_none=True)
        nn.functional.cross_entropy(model(x), classes).backward()
        solver.step()

    note = f"{torch.__version__} on {torch.get_num_threads()}" + (", channels last" if channels_last else "")
    try:
        note += ", " + blas_note()
        for inputs, outputs in itertools.pairwise(widths):  # these fail if the kernel is wrong
            product_step({"M": c["batch"], "N": outputs, "K": inputs, "TransA": False, "TransB": True, "Float64": False})
    except OSError:
        pass  # this PyTorch has another BLAS
    return step, note


def peak_mb() -> float:
    status = Path("/proc/self/status")
    return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6 if status.exists() else 0


def main() -> None:
    work = json.loads(os.environ["UNTUNED_BENCH_WORK"])
    step, note = product_step(work["Product"]) if work["Product"] else training_step(work["Model"], work["ChannelsLast"])
    for _ in sys.stdin:
        times: list[float] = []
        turn = time.perf_counter()
        while not times or time.perf_counter() - turn < work["TurnSeconds"]:
            start = time.perf_counter()
            step()
            times.append(time.perf_counter() - start)
        print(json.dumps({"Seconds": statistics.median(times), "PeakMB": peak_mb(), "Note": note}), flush=True)


main()
