export { ClusterAggregator, type ClusterAggregatorOptions } from '../cluster/aggregator.js';
export { type ShareOptions, type Sharing, shareWithParent } from '../cluster/share.js';
