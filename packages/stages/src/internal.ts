// For this project's own packages. It may change in any release.

export { CaptureStream } from "./capture/capture-stream.ts";
