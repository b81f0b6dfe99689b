"""Models by file, folder and name. The hub is a server on loopback, asked by the real client."""

import hashlib
import json
import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from ocsort_ros import InputError
from ocsort_ros.vision.model_files import CONFIGURATIONS, configuration_file, find_model

FILES = ["config.json", "model.safetensors", "onnx/model.onnx", "onnx/model_fp16.onnx"]
REPOSITORIES = {
    "acme/finder": [*FILES, "onnx/weights", "preprocessor_config.json"],
    "acme/torch": FILES[:2],
}
MODEL = b"pred_boxes \n\x08location\x12\x07weights"  # as ONNX names an output and a file
FIND = """
import sys
from ocsort_ros import InputError
from ocsort_ros.vision.model_files import find_model
for name in sys.argv[1:]:
    try:
        print(find_model(name, "the model"))
    except InputError as error:
        print(error)
"""


def test_a_folder_gives_its_one_model_or_its_usual_one(tmp_path):
    with pytest.raises(InputError, match="holds no ONNX file"):
        find_model(str(tmp_path), "it")
    (tmp_path / "a.onnx").touch()
    assert find_model(str(tmp_path), "it") == tmp_path / "a.onnx"
    (tmp_path / "b.onnx").touch()
    with pytest.raises(InputError, match=r"a\.onnx, b\.onnx"):
        find_model(str(tmp_path), "it")
    (tmp_path / "onnx").mkdir()
    for name in FILES:
        (tmp_path / name).touch()
    model = find_model(str(tmp_path), "it")
    assert model == tmp_path / "onnx/model.onnx"
    assert configuration_file(model, "config.json") == tmp_path / "config.json"


@pytest.mark.parametrize("name", ["yolo", "nets/yolo.onnx", "nets/yolo.pt", "here/yolo", "/a/b"])
def test_a_mistyped_path_is_not_looked_for_on_the_hub(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "huggingface_hub", None)
    (tmp_path / "here").mkdir()
    with pytest.raises(InputError, match=r"is not a file$"):
        find_model(name, "it")


class Hub(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        words = self.path.partition("?")[0].removeprefix("/api/models").split("/", 5)[1:]
        files = REPOSITORIES.get("/".join(words[:2]))
        listing = [{"type": "file", "path": name, "size": 1, "oid": "0"} for name in files or ()]
        body = (json.dumps(listing) if "tree" in words else words[-1]).encode()
        body = MODEL if words[-1].endswith("model.onnx") else body
        self.send_response(200 if files else 404)
        self.send_header("X-Repo-Commit", ("b" if "v2" in words else "a") * 40)
        self.send_header("ETag", hashlib.sha1(body).hexdigest())
        self.send_header("Content-Length", len(body))
        self.end_headers()
        self.wfile.write(body * (self.command == "GET"))

    do_HEAD = do_GET

    def log_message(self, *_):
        pass


@pytest.fixture
def hub(tmp_path):
    """A server, with a function `find` that asks for models in a new process."""
    pytest.importorskip("huggingface_hub")
    with HTTPServer(("127.0.0.1", 0), Hub) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        own = {name: value for name, value in os.environ.items() if not name.startswith("HF_")}
        own |= {"HF_ENDPOINT": f"http://127.0.0.1:{server.server_port}", "HF_HOME": str(tmp_path)}

        def find(*names):
            command = [sys.executable, "-c", FIND, *names]
            said = subprocess.check_output(command, env=own, cwd=tmp_path, text=True, timeout=60)
            return said.splitlines()

        server.asked, server.find = [], find
        yield server
        server.shutdown()


def test_a_name_is_fetched_once_with_its_configuration_and_weights(hub, tmp_path):
    names = ["acme/finder", "acme/finder", "acme/finder:onnx/model_fp16.onnx"]
    first, again, other, torch, absent = hub.find(*names, "acme/torch", "acme/absent")
    assert first == again and first.endswith("model.onnx") and other.endswith("model_fp16.onnx")
    fetched = {path.name for path in tmp_path.glob("**/snapshots/**/*") if path.is_file()}
    assert fetched == {*CONFIGURATIONS, "model.onnx", "weights", "model_fp16.onnx"}
    assert sum("acme/finder/tree" in path for path in hub.asked) == 2  # not for `again`
    assert "holds no ONNX file: export one" in torch
    assert f"cannot be fetched from Hugging Face into {tmp_path}" in absent


def test_revisions_are_kept_apart_and_completed_where_the_cache_lacks_a_file(hub):
    names = "acme/finder", "acme/finder@v2"
    main, second = map(Path, hub.find(*names))
    assert "a" * 40 in main.parts and "b" * 40 in second.parts
    lost = [main.with_name("weights"), configuration_file(second, "preprocessor_config.json")]
    for file in lost:
        file.unlink()
    assert hub.find(*names) == [str(main), str(second)] and all(map(Path.exists, lost))
