"""PyTorch and OpenBLAS as contestants. race.go describes the protocol."""

import contextlib
import ctypes
import itertools
import json
import math
import os
import statistics
import sys
import time
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Callable, NamedTuple

import numpy as np

if TYPE_CHECKING:  # the products need no PyTorch
    import torch

Step = Callable[[], None]
Spec = dict[str, Any]


class Setting(NamedTuple):
    """One way to do the work. select sets the threads for step."""

    select: Step
    step: Step
    note: str
    pinned: bool = True


class Form(NamedTuple):
    """How PyTorch is asked for a training step."""

    adam: str  # "foreach", "fused", or "" for a loop over the parameters
    channels_last: bool = False
    onednn_linear: bool = False
    compiled: bool = False

    def note(self) -> str:
        names = [self.adam, "channels last" * self.channels_last, "oneDNN linear" * self.onednn_linear, "compiled" * self.compiled]
        return "".join(f", {name}" for name in names if name)


# The first request screens all settings, and keeps so many that are near the best.
FINALISTS, NEAR, SCREENING_SECONDS = 2, 1.5, 0.03

THREADS = int(os.environ["OMP_NUM_THREADS"])
CORES = sorted(os.sched_getaffinity(0)) if sys.platform == "linux" else []
ROW_MAJOR, NO_TRANS, TRANS = 101, 111, 112


def openblas() -> ctypes.CDLL:
    library = ctypes.CDLL("libopenblas.so.0")
    library.openblas_get_config.restype = ctypes.c_char_p
    library.openblas_get_corename.restype = ctypes.c_char_p
    return library


def has_own_threads() -> bool:
    """Reports whether OpenBLAS is the pthread build. The others follow OpenMP."""
    return bool(openblas().openblas_get_parallel() == 1)


def blas_note() -> str:
    library = openblas()
    version = " ".join(library.openblas_get_config().decode().split()[:2])
    return f"{version} {library.openblas_get_corename().decode()} {'pthread' if has_own_threads() else 'OpenMP'}"


def product_step(p: Spec) -> Step:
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
    return lambda: gemm(*args)


def product_settings(p: Spec) -> list[Setting]:
    step = product_step(p)
    return [Setting(partial(openblas().openblas_set_num_threads, n), step, f"{blas_note()} on {n}") for n in {1, THREADS}]


def classifier(c: Spec) -> "torch.nn.Module":
    """Returns the MLP or ResNet18."""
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
    return nn.Sequential(*layers, nn.Linear(widths[-1], c["classes"]))


def decoder(c: Spec) -> "torch.nn.Module":
    """Returns the model gpt, with its parameters in the order and shapes of ours."""
    import torch
    from torch import nn
    from torch.nn import functional

    context, width = c["input"][0], c["width"]
    heads = max(1, width // 32)
    dtype = torch.float64 if c.get("float64") else torch.float32
    future = torch.full((context, context), -math.inf, dtype=dtype).triu(1)

    def attend(qkv: torch.Tensor) -> torch.Tensor:
        parts = qkv.view(-1, context, 3, heads, width // heads).permute(2, 0, 3, 1, 4)
        if hasattr(functional, "scaled_dot_product_attention"):  # from PyTorch 2
            y = functional.scaled_dot_product_attention(*parts, is_causal=True)
        else:
            q, k, v = parts.reshape(3, -1, context, width // heads)
            y = torch.baddbmm(future, q, k.transpose(1, 2), alpha=(width // heads) ** -0.5).softmax(-1).bmm(v)
        return y.view(-1, heads, context, width // heads).transpose(1, 2).reshape(-1, width)

    def norm(x: torch.Tensor, scale: torch.Tensor) -> torch.Tensor:
        return functional.layer_norm(x, (width,), scale)

    class Decoder(nn.Module):
        def __init__(self) -> None:
            super().__init__()
            block = [(width,), (width, 3 * width), (width, width), (width,), (width, 4 * width), (4 * width, width)]
            shapes = [(c["classes"], width), (context, width), *block * c["layers"], (width,), (width, c["classes"])]
            self.weights = nn.ParameterList(
                torch.ones(shape, dtype=dtype) if len(shape) == 1 else torch.randn(shape, dtype=dtype) / math.sqrt(3 * width)
                for shape in shapes
            )

        def forward(self, ids: torch.Tensor) -> torch.Tensor:
            tokens, positions, *blocks, last_norm, output = self.weights
            x = (functional.embedding(ids, tokens) + positions).view(-1, width)
            for first in range(0, len(blocks), 6):
                norm1, qkv, mix, norm2, expand, contract = blocks[first : first + 6]
                x = torch.addmm(x, attend(norm(x, norm1) @ qkv), mix)
                x = torch.addmm(x, functional.gelu(norm(x, norm2) @ expand), contract)
            return norm(x, last_norm) @ output

    return Decoder()


def stock_graph(name: str) -> tuple["torch.nn.Module", "torch.Tensor", "torch.Tensor"]:
    """Returns a graph of stock.go from PyTorch's own layers, a batch and its targets."""
    import torch
    from torch import nn

    def mlp(*widths: int) -> list[nn.Module]:
        return [layer for pair in itertools.pairwise(widths) for layer in (nn.Linear(*pair), nn.ReLU(True))][:-1]

    class LastState(nn.Module):
        def forward(self, result: tuple[torch.Tensor, Any]) -> torch.Tensor:
            return result[0][-1]

    class Attention(nn.Module):
        def __init__(self) -> None:
            super().__init__()
            self.attend, self.mlp = nn.MultiheadAttention(96, 4), nn.Sequential(*mlp(96, 384, 96))

        def forward(self, x: torch.Tensor) -> torch.Tensor:
            x = x + self.attend(x, x, x, need_weights=False)[0]
            return x + self.mlp(x)

    layers: list[nn.Module] = []
    if name in ("dense", "float64"):
        layers, x, y = mlp(784, 256, 256, 10), torch.randn(256, 784), torch.randn(256, 10)
    elif name == "tiny":
        layers, x, y = mlp(8, 32, 32, 2), torch.randn(16, 8), torch.randn(16, 2)
    elif name == "rnn":
        layers, x, y = [nn.RNN(32, 64, bias=False), LastState(), *mlp(64, 8)], torch.randn(20, 16, 32), torch.randn(16, 8)
    elif name == "convnet":
        for pair in itertools.pairwise([1, 32, 64, 128]):
            layers += [nn.Conv2d(*pair, 3, padding=1, bias=False), nn.ReLU(True), nn.MaxPool2d(2)]
        layers, x, y = [*layers, nn.Flatten(), *mlp(1152, 625, 10)], torch.randn(50, 1, 28, 28), torch.randn(50, 10)
    elif name == "regularized":
        for width in (100, 256, 256):
            layers += [nn.Linear(width, 256), nn.BatchNorm1d(256), nn.ReLU(True), nn.Dropout(0.2)]
        layers, x, y = layers + mlp(256, 10), torch.randn(128, 100), torch.randint(10, (128,))
    elif name == "lstm":
        layers = [nn.Embedding(5000, 50), nn.LSTM(50, 100), LastState(), *mlp(100, 10)]
        x, y = torch.randint(5000, (25, 32)), torch.randint(10, (32,))
    elif name == "attention":
        layers, x, y = [Attention()], torch.randn(50, 16, 96), torch.randn(50, 16, 96)
    else:
        sys.exit(f"there is no graph {name}")
    model = nn.Sequential(*layers)
    return (model.double(), x.double(), y.double()) if name == "float64" else (model, x, y)


def use_onednn(model: "torch.nn.Module") -> None:
    """Has oneDNN do the products of the linear layers, since MKL can be slow on AMD's processors."""
    import torch

    def forward(layer: torch.nn.Linear, x: torch.Tensor) -> torch.Tensor:
        return torch.nn.functional.linear(x.to_mkldnn(), layer.weight, layer.bias).to_dense()

    for layer in model.modules():
        if type(layer) is torch.nn.Linear:
            layer.forward = partial(forward, layer)


def training_step(work: Spec, form: Form) -> Step:
    import torch
    from torch.nn import functional

    c = work["Model"]
    if work["Graph"]:
        model, x, y = stock_graph(work["Graph"])
        batches = [(x, y)]
    elif c["kind"] == "gpt":
        model, shape = decoder(c), (c["batch"], *c["input"])
        batches = [(torch.randint(c["classes"], shape), torch.randint(c["classes"], (math.prod(shape),))) for _ in range(16)]
    else:
        model = classifier(c)
        batches = [(torch.randn(c["batch"], *c["input"]), torch.randint(c["classes"], (c["batch"],))) for _ in range(16)]
    if form.onednn_linear:
        use_onednn(model)
    if form.channels_last:
        model = model.to(memory_format=torch.channels_last)
        batches = [(x.to(memory_format=torch.channels_last), y) for x, y in batches]
    criterion = functional.mse_loss if batches[0][1].is_floating_point() else functional.cross_entropy
    options = {form.adam: True} if form.adam else {"foreach": False}
    solver, endless = torch.optim.Adam(model.parameters(), **options), itertools.cycle(batches)

    def loss(x: torch.Tensor, y: torch.Tensor) -> torch.Tensor:
        return criterion(model(x), y)

    if form.compiled:
        loss = torch.compile(loss, dynamic=False)
        torch._dynamo.config.allow_rnn = True

    def step() -> None:
        x, y = next(endless)
        solver.zero_grad(set_to_none=True)
        loss(x, y).backward()
        solver.step()

    return step


def training_forms(work: Spec) -> list[Form]:
    """Returns the forms that are worth a trial. The first needs the least memory."""
    import torch

    kind = work["Graph"] or work["Model"]["kind"]
    has_images, is_current = kind in ("convnet", "resnet18"), torch.__version__ >= "2.4"
    adams = ["fused"] if is_current else ["", "foreach"]
    forms = [Form(adam, last) for last in ([True, False] if has_images else [False]) for adam in adams]
    if torch.backends.mkl.is_available() and not has_images and kind not in ("gpt", "float64"):
        forms.append(Form(adams[0], onednn_linear=True))
    return [forms[0]._replace(compiled=True)] if is_current and work["Compile"] else forms


def training_settings(work: Spec) -> list[Setting]:
    """Returns every combination of threads and form."""
    import torch

    # Threads started later inherit this; without it, Adam's state decays into denormals.
    torch.set_flush_denormal(True)
    try:
        ctypes.CDLL("libopenblas.so.0", os.RTLD_NOLOAD)  # fails unless PyTorch has loaded it
        blas, is_separate = blas_note(), has_own_threads()
        for m, n, k in [(256, 256, 784), (256, 10, 256), (16, 64, 32)]:  # these fail if the kernel is wrong
            product_step({"M": m, "N": n, "K": k, "TransA": False, "TransB": True, "Float64": False})
    except OSError:
        blas, is_separate = "another BLAS", False
    if torch.backends.mkl.is_available():
        blas, is_separate = "MKL", False

    def select(threads: int, blas_threads: int) -> None:
        torch.set_num_threads(threads)
        if is_separate:
            openblas().openblas_set_num_threads(blas_threads)

    threads = list(itertools.product((THREADS, 1), (1, THREADS))) if is_separate else [(THREADS, THREADS), (1, 1)]
    forms = training_forms(work)
    if work["Lean"]:
        threads, forms = threads[:1], forms[:1]
    settings = []
    for form in forms:
        step = training_step(work, form)
        for pair in threads[:1] if form.compiled else threads:  # other threads would compile it again
            note = f"{torch.__version__} on {pair[0]}{form.note()}, {blas} on {pair[1]}"
            has_two_pools = is_separate and min(pair) > 1
            settings.append(Setting(partial(select, *pair), step, note, pinned=not has_two_pools))
    return settings


def exchange_gradients(c: Spec, path: str) -> None:
    """Replaces the file's ids, targets and weights with the loss and the gradients."""
    import torch

    model, rows = decoder(c), c["batch"] * c["input"][0]
    numbers = torch.from_numpy(np.fromfile(path, "<f8"))
    ids, targets, *weights = numbers.split([rows, rows] + [p.numel() for p in model.parameters()])
    for parameter, values in zip(model.parameters(), weights):
        parameter.data.copy_(values.view_as(parameter))
    loss = torch.nn.functional.cross_entropy(model(ids.long().view(c["batch"], -1)), targets.long(), ignore_index=-1)
    loss.backward()
    results = [loss.detach()] + [p.grad for p in model.parameters()]
    torch.cat([x.flatten() for x in results]).numpy().astype("<f8").tofile(path)


def peak_mb() -> float:
    status = Path("/proc/self/status")
    return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6 if status.exists() else 0


def place_threads(pinned: bool) -> None:
    """If pinned, gives the main thread a core to itself. Linux often wakes a worker on that
    core, where each spins while it waits for the other, and a step takes many times as long."""
    if len(CORES) > 1:
        for task in os.listdir("/proc/self/task"):
            own = CORES[:1] if int(task) == os.getpid() else CORES[1:]
            with contextlib.suppress(ProcessLookupError):
                os.sched_setaffinity(int(task), own if pinned else CORES)


def measure(setting: Setting, seconds: float) -> float:
    """Returns the median time of the steps that fit in so many seconds."""
    setting.select()
    place_threads(setting.pinned)
    times: list[float] = []
    began = time.perf_counter()
    while not times or time.perf_counter() - began < seconds:
        start = time.perf_counter()
        setting.step()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def screen(settings: list[Setting]) -> list[Setting]:
    """Returns the finalists. Each setting has its best of at least two trials, so that neither a slow
    spell of the machine can put it out, nor the threads that PyTorch 2 starts in the first."""
    for step in {s.step for s in settings}:
        step()
    best = {s: math.inf for s in settings}
    for margin in (math.inf, math.inf, NEAR):
        for s in settings:
            if not best[s] > margin * min(best.values()):
                time.sleep(SCREENING_SECONDS)  # for the last setting's threads to stop spinning
                best[s] = min(best[s], measure(s, SCREENING_SECONDS))
    return [s for s in sorted(settings, key=best.__getitem__)[:FINALISTS] if best[s] < NEAR * min(best.values())]


def main() -> None:
    work = json.loads(os.environ["UNTUNED_BENCH_WORK"])
    if work["Exchange"]:
        exchange_gradients(work["Model"], work["Exchange"])
        return
    settings = product_settings(work["Product"]) if work["Product"] else training_settings(work)
    for request, _ in enumerate(sys.stdin):
        if request == 0 and len(settings) > 1:
            settings = screen(settings)
        results = [{"Seconds": measure(s, work["RoundSeconds"]), "PeakMB": peak_mb(), "Note": s.note} for s in settings]
        print(json.dumps(results), flush=True)


main()
