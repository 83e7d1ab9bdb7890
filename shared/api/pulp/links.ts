import { API_PREFIX } from '../../constants';

export const repositoryHref = (id: string): string => `${API_PREFIX}repositories/${id}/`;

export const publishedUrl = (contentUrl: string, relativeUrl: string): string =>
  `${contentUrl}/pulp/repos/${relativeUrl}/`;
