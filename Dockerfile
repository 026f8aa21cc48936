# `make image` builds the static binary for Linux, and then this image around it.
FROM scratch
COPY bin/linux/snapgrad /snapgrad
# A new volume takes its owner, and the sample, from this folder.
COPY --chown=65532:65532 examples/synthetic.svm /data/
USER 65532:65532
WORKDIR /data
ENTRYPOINT ["/snapgrad"]
