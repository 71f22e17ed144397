import { registerStages } from "@burstline/graph/internal";
import * as library from "./stages.ts";

registerStages(new URL("./stages.js", import.meta.url).href, library);
