"""The Homebrew formula and the Dockerfile of a release. Each fetches its archives, and checks their sums."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Release:
    #: The folder from which its files can be downloaded.
    url: str
    version: str
    #: The SHA-256 of each file, by its name.
    sums: dict[str, str]

    def archive(self, target: str) -> tuple[str, str]:
        """The address and the sum of a target's archive."""
        name = f"forq-{self.version}-{target}.tar.gz"
        return f"{self.url}/{name}", self.sums[name]

    def downloads(self, system: str) -> str:
        blocks = []
        for processor, architecture in [("arm", "aarch64"), ("intel", "x86_64")]:
            url, digest = self.archive(f"{architecture}-{system}")
            blocks.append(f'    on_{processor} do\n      url "{url}"\n      sha256 "{digest}"\n    end')
        return "\n".join(blocks)

    def formula(self) -> str:
        return f"""\
class Forq < Formula
  desc "Exact and fast replacement for jq"
  homepage "{self.url.partition("/releases/")[0]}"
  version "{self.version}"
  license "MIT"

  on_macos do
{self.downloads("apple-darwin")}
  end

  on_linux do
{self.downloads("unknown-linux-musl")}
  end

  def install
    prefix.install "bin", "share"
  end

  test do
    assert_equal "2\\n", pipe_output("#{{bin}}/forq .a", '{{"a": 2}}')
  end
end
"""

    def stage(self, name: str, architecture: str) -> str:
        url, digest = self.archive(f"{architecture}-unknown-linux-musl")
        return f"FROM scratch AS {name}\nADD --unpack=true --checksum=sha256:{digest} \\\n    {url} /"

    def dockerfile(self) -> str:
        return f"""\
# syntax=docker/dockerfile:1
{self.stage("amd64", "x86_64")}

{self.stage("arm64", "aarch64")}

FROM $TARGETARCH AS archive

FROM scratch
COPY --from=archive /forq-*/bin/forq /forq
COPY --from=archive /forq-*/share/doc/forq/*LICENSE* /licenses/
# A large input from a pipe is spooled here.
WORKDIR /tmp
ENTRYPOINT ["/forq"]
"""
