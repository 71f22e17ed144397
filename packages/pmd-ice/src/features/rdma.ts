// RDMA is another driver's. This one takes no interrupts, so all that it can do is to account for the vectors.
import { bool, sysctlsOn, tunable, uint } from "@burstline/config";
import { log } from "../card/hardware.ts";
import { defineFeature, type Feature, type FeatureHost } from "./feature.ts";

const MAX_VECTORS = 2048;
const DEFAULT_VECTORS = 64;
/** For the admin queue and the card's other events. */
const OWN_VECTORS = 1;

class Vectors implements Feature {
  total = 0;
  extra = 0;
  rdma = 0;
  private readonly host: FeatureHost;
  private readonly wanted: { readonly rdma: number; readonly extra: number; readonly asked: boolean };

  constructor(host: FeatureHost, wanted: Vectors["wanted"]) {
    this.host = host;
    this.wanted = wanted;
  }

  async restore(): Promise<void> {
    const { host, wanted } = this;
    const isFirst = this.total === 0;
    this.total = host.device.card.info.vectors;
    this.extra = Math.max(0, Math.min(wanted.extra, this.total - OWN_VECTORS));
    this.rdma = Math.max(0, Math.min(wanted.rdma, this.total - OWN_VECTORS - this.extra));
    if (isFirst && wanted.asked)
      log.notice(`${host.name}: the tunables for MSI-X vectors have no effect but on a count: ${this.describe()}`);
  }

  describe(): string {
    const { total, rdma, extra, wanted } = this;
    const short = rdma < wanted.rdma || extra < wanted.extra ? ", which is all that there are" : "";
    return `${rdma} of ${total} are reserved for RDMA and ${extra} as extra ones${short}. No RDMA client is present`;
  }
}

const count = uint({ max: MAX_VECTORS });
const sysctl = sysctlsOn<Vectors>();

export const rdma = defineFeature({
  basic: false,
  driverTunables: {
    irdma: tunable({
      noEffect: true,
      type: bool(),
      default: true,
      help: "Reserve MSI-X vectors for an RDMA client. There is none here",
    }),
    rdma_max_msix: tunable({
      noEffect: true,
      type: count,
      default: DEFAULT_VECTORS,
      help: "The most vectors to reserve for it",
    }),
    irdma_max_msix: tunable({
      noEffect: true,
      type: count,
      default: DEFAULT_VECTORS,
      help: "The manual's other name for rdma_max_msix. If both are changed, this one counts",
    }),
  },
  deviceTunables: {
    "iflib.use_extra_msix_vectors": tunable({
      noEffect: true,
      type: count,
      default: 0,
      help: "More vectors to reserve. The mirror interface is polled here, and needs none",
    }),
  },
  create(host, tunables, early) {
    const { irdma, rdma_max_msix: first, irdma_max_msix: second } = tunables;
    const extra = tunables["iflib.use_extra_msix_vectors"];
    const vectors = second === DEFAULT_VECTORS ? first : second;
    const names = ["hw.ice.irdma", "hw.ice.rdma_max_msix", "hw.ice.irdma_max_msix", "iflib.use_extra_msix_vectors"];
    return new Vectors(host, {
      rdma: irdma ? vectors : 0,
      extra,
      asked: names.some((name) => early(name) !== undefined),
    });
  },
  sysctls: {
    rdma: sysctl({ help: "The MSI-X vectors that the tunables have reserved", get: (vectors) => vectors.describe() }),
  },
});
